"""Compiles only once the events that differ just in their names and their places in the source.

Templates and macros make many of them. No pass does more with an event's name or an origin than
to copy it and to compare it with others, so each result is the first one's with those changed.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from itertools import count
from typing import NamedTuple

from updown.weave import ir
from updown.weave.ir import Block, Code, Instr
from updown.weave.origin import Origin

_NAMES_AN_EVENT = frozenset({"label", "relabel", *ir.AWAITS})


class _Particulars(NamedTuple):
    """What alike events may differ in, each numbered in the order of its first appearance."""

    events: dict[str, int]
    origins: dict[Origin, int]


class SharedResults:
    """Keeps the code that it is given, which must not change again while this is in use."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[Code, _Particulars] | None] = {}

    def apply(self, transform: Callable[[Code], bool], code: Code, settings: Hashable) -> bool:
        """Do as `transform` would, which depends on `settings` and says whether it succeeded."""
        shape, own = _describe(code)
        key = settings, shape
        if key not in self._results:
            self._results[key] = (code, own) if (succeeded := transform(code)) else None
            return succeeded
        if result := self._results[key]:
            _imitate(code, own, *result)
        return result is not None


def _describe(code: Code) -> tuple[Hashable, _Particulars]:
    events: dict[str, int] = defaultdict(count().__next__)
    origins: dict[Origin, int] = defaultdict(count().__next__)
    places = {block: index for index, block in enumerate(code.blocks)}
    shape: list[Hashable] = [origins[code.at], code.next_number, *code.thread_variables]
    shape += [(events[name], origins[at]) for name, at in code.resumptions.items()]
    for block in code.blocks:
        for instr in block.instrs:
            detail = events[instr.detail] if instr.op in _NAMES_AN_EVENT else instr.detail
            shape += instr.op, instr.dests, instr.args, instr.pinned, detail, origins[instr.at]
        shape.append(tuple(map(places.get, block.targets)))
    return tuple(shape), _Particulars(events, origins)


def _imitate(code: Code, own: _Particulars, model: Code, its: _Particulars) -> None:
    events = dict(zip(its.events, own.events, strict=True))
    origins = dict(zip(its.origins, own.origins, strict=True))
    copies = {block: Block() for block in model.blocks}
    for block, copy in copies.items():
        copy.targets = [copies[target] for target in block.targets]
        for each in block.instrs:
            detail = events[each.detail] if each.op in _NAMES_AN_EVENT else each.detail
            at = origins[each.at]
            copy.instrs.append(Instr(each.op, each.dests, each.args, at, detail, each.pinned))
    code.blocks = list(copies.values())
    code.next_number, code.slots = model.next_number, model.slots
