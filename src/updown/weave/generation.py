"""Generates all the events of a checked program."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from updown.isa.parser import EventText
from updown.weave import limits, typed
from updown.weave.arity import Arities
from updown.weave.await_guards import AwaitGuard, find_guards
from updown.weave.backend.emission import emit
from updown.weave.backend.splitting import split_at_awaits
from updown.weave.diagnostics import Diagnostics, Reported
from updown.weave.ir import Code
from updown.weave.lower import lower
from updown.weave.pipeline import Observer, Pipeline
from updown.weave.scratchpad import Layout, Slots, lay_out
from updown.weave.sharing import SharedResults


class Generator:
    def __init__(
        self,
        module: typed.Module,
        threads_per_lane: int,
        optimize: bool,
        debug: bool,
        diagnostics: Diagnostics,
    ) -> None:
        self._module = module
        self._events = [(event, thread) for thread in module.threads for event in thread.events]
        self._threads_per_lane = threads_per_lane
        self._optimize, self._debug = optimize, debug
        self._diagnostics = diagnostics
        self._slots = Slots()

    def layout(self) -> Layout:
        module = self._module
        bank_bytes = module.shape.bank_bytes
        layout = lay_out(module.storage, self._slots, self._threads_per_lane, bank_bytes)
        layout.is_checked = self._debug
        return layout

    def generate(self, observe: Observer | None = None) -> list[EventText]:
        """Addresses are constants in the code, so it is made again once the spills are known."""
        while True:
            shared = None if observe else SharedResults()  # An observer is shown every event.
            pipeline = Pipeline(self.layout(), self._optimize, observe or _ignore, shared)
            codes = self._allocated(pipeline)
            needed = list(self._slots)
            for code in codes:
                per_thread = bool(code.resumptions)
                needed[per_thread] = max(needed[per_thread], code.slots)
            if Slots(*needed) == self._slots:
                return list(self._emitted(codes, pipeline))
            self._slots = Slots(*needed)

    def _allocated(self, pipeline: Pipeline) -> list[Code]:
        codes = []
        for event, thread in self._events:
            with self._diagnostics.recovering(), _limited_depth(event):
                codes.append(pipeline.allocated(event, thread))
        if len(codes) < len(self._events):
            raise Reported
        return codes

    def _emitted(self, codes: list[Code], pipeline: Pipeline) -> Iterator[EventText]:
        guards, arities = self._guards(pipeline.layout), Arities()
        spelt: dict[Hashable, list[str]] = {}
        for part in list(_split(codes, guards)):
            arities.add(pipeline.finished(part))
            yield emit(part, guards.get(part.name, AwaitGuard()).guarded, spelt)
        for warning in arities.warnings():
            self._diagnostics.warn(warning)

    def _guards(self, layout: Layout) -> dict[str, AwaitGuard]:
        if not any(event.awaits for event, _ in self._events):
            return {}
        if not self._optimize:  # This also catches the host, and words made by arithmetic.
            return {event.name: AwaitGuard(True, True) for event, _ in self._events}
        return find_guards([lower(*each, layout, hoisting=False) for each in self._events])


def _ignore(name: str, code: Code) -> None:
    pass


def _split(codes: list[Code], guards: dict[str, AwaitGuard]) -> Iterator[Code]:
    copied = 0
    for code in codes:
        for part in split_at_awaits(code, guards.get(code.name, AwaitGuard()).marks):
            if part.name != code.name:
                copied += sum(len(block.instrs) for block in part.blocks)
            if copied > limits.RESUMED_INSTRUCTIONS:
                raise part.at.excess(
                    "the code that follows each 'await' passes the limit of"
                    f" {limits.RESUMED_INSTRUCTIONS:,} instructions here"
                )
            yield part


@contextmanager
def _limited_depth(event: typed.Routine) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise event.at.error("this event nests too deeply once it is inlined") from None
