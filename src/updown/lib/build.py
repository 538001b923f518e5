"""From source files to a linked program, with our libraries on the include path."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from updown import weave
from updown.errors import InputError
from updown.files import read_source
from updown.isa import listing
from updown.isa.assembler import assemble
from updown.isa.parser import EventText
from updown.isa.program import Program
from updown.machine.config import whole_number

PathLike = str | os.PathLike[str]

_LIBRARY_FOLDER = Path(__file__).parent


@dataclass(frozen=True)
class Translation:
    """Sources as assembly text, not yet linked."""

    events: list[EventText]
    thread_limit: int | None
    compiled: weave.Compiled | None

    def link(self) -> Program:
        return replace(assemble(self.events), thread_limit=self.thread_limit)

    def assembly(self) -> str:
        return listing.write(self.events, self.thread_limit)

    def ir(self) -> str:
        if self.compiled is None:
            raise InputError("only UDWeave sources have an intermediate form")
        return self.compiled.ir


def translate(
    sources: Sequence[PathLike],
    include_dirs: Sequence[PathLike],
    defines: Mapping[str, object],
    threads_per_lane: int,
    optimize: bool,
    warn: Callable[[str], None],
) -> Translation:
    paths = [Path(source) for source in sources]
    if not paths:
        raise InputError("no source file was given")
    events: list[EventText] = []
    limits: list[int | None] = []
    compiled = None
    if udweave := [path for path in paths if path.suffix != ".uds"]:
        compiled = weave.compile_sources(
            udweave,
            include_dirs=[*map(Path, include_dirs), _LIBRARY_FOLDER],
            defines={name: str(value) for name, value in defines.items()},
            threads_per_lane=whole_number("threads_per_lane", threads_per_lane, 1, 255),
            optimize=optimize,
            warn=warn,
        )
        events += compiled.events
        limits.append(compiled.thread_limit)
    for path in paths:
        if path.suffix == ".uds":
            more, limit = listing.read(read_source(path), str(path))
            events += more
            limits.append(limit)
    return Translation(events, min(filter(None, limits), default=None), compiled)


def compile(
    *sources: PathLike,
    include_dirs: Sequence[PathLike] = (),
    defines: Mapping[str, object] | None = None,
    threads_per_lane: int = 128,
    optimize: bool = True,
) -> Program:
    """Compile UDWeave and assembly (`.uds`) files, and link them by event name.

    `threads_per_lane` is how many copies of each `thread local` variable a bank holds. The
    compiler's warnings are Python warnings.
    """
    return translate(
        sources, include_dirs, defines or {}, threads_per_lane, optimize, warnings.warn
    ).link()
