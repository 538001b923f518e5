"""Runs the stages, from source files to assembly."""

import gc
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from updown.errors import CompileError
from updown.isa.interface import Interface
from updown.isa.parser import EventText
from updown.weave import exports, limits
from updown.weave.check import check
from updown.weave.diagnostics import Diagnostics
from updown.weave.generation import Generator
from updown.weave.ir import Code
from updown.weave.messages import NEW_THREAD
from updown.weave.origin import SourceFile
from updown.weave.parse import parse
from updown.weave.pipeline import Observer
from updown.weave.preprocess import preprocess
from updown.weave.shape import USUAL, Shape

DEBUG_MACRO = "__DEBUG_BUILD__"  # Defining it makes one.
# The stages recurse a few times for each level of nesting in the source.
_RECURSION_LIMIT = 20 * limits.NESTING


@dataclass(frozen=True)
class Compiled:
    """Events to assemble. `thread_limit` is set if scratchpad was laid out for each thread ID."""

    events: list[EventText]
    thread_limit: int | None
    interface: Interface
    files: list[Path]  # All that were read.
    _replay: Callable[[Observer], object] = field(repr=False, compare=False)

    @cached_property
    def ir(self) -> str:
        """The intermediate form of each event, as it was before registers were allocated."""
        texts = {}

        def record(name: str, code: Code) -> None:
            if name == "tie_operands":
                texts[code.name] = str(code)

        self.replay(record)
        return "\n".join(texts.values())

    def replay(self, observe: Observer) -> None:
        """Compile the checked program again, showing `observe` the code after every pass."""
        with _room_for_trees():
            self._replay(observe)


def _print_warning(message: str) -> None:
    print(message, file=sys.stderr)


def compile_sources(
    paths: Sequence[Path | SourceFile],
    *,
    include_dirs: Sequence[Path] = (),
    defines: Mapping[str, str] | None = None,
    threads_per_lane: int = 128,
    shape: Shape = USUAL,
    optimize: bool = True,
    warn: Callable[[str], None] = _print_warning,
) -> Compiled:
    """Compile UDWeave files that are linked by name. One CompileError lists all the mistakes."""
    if threads_per_lane not in range(1, NEW_THREAD + 1):
        raise CompileError(f"a lane has 1 to {NEW_THREAD} threads, not {threads_per_lane}")
    diagnostics = Diagnostics(warn)
    read: list[Path] = []
    macros = {"__SCRATCHPAD_BYTES__": str(shape.bank_bytes), **(defines or {})}
    debug = DEBUG_MACRO in macros
    with _room_for_trees():
        with diagnostics.stage():
            files = []
            for path in paths:
                with diagnostics.recovering():
                    tokens = preprocess(path, include_dirs, macros, diagnostics.warn, read.append)
                    files.append(parse(tokens, diagnostics))
                    del tokens  # Later stages are quicker in memory that has been used before.
        with diagnostics.stage():
            module = check(files, diagnostics, shape)
            del files
        with diagnostics.stage():
            generator = Generator(module, threads_per_lane, optimize, debug, diagnostics)
            events = generator.generate()
    layout = generator.layout()
    thread_limit = threads_per_lane if layout.thread_bytes else None
    interface = replace(
        exports.describe(module),
        lanes=shape.lanes if module.uses_shape else (),
        scratchpad_bytes=layout.lane_bytes + threads_per_lane * layout.thread_bytes,
        variables=tuple(map(layout.describe, layout.offsets)),
        is_debug_build=debug,
    )
    return Compiled(events, thread_limit, interface, read, generator.generate)


@contextmanager
def _room_for_trees() -> Iterator[None]:
    """The collector is paused because it would keep scanning trees that are all still in use."""
    previous, collecting = sys.getrecursionlimit(), gc.isenabled()
    sys.setrecursionlimit(max(previous, _RECURSION_LIMIT))
    gc.disable()
    try:
        yield
    finally:
        sys.setrecursionlimit(previous)
        if collecting:
            gc.enable()
