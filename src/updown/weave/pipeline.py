"""Takes one checked event through lowering, optimisation and the back end."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from updown.weave import flow, typed
from updown.weave.backend.allocation import allocate, out_of_registers
from updown.weave.backend.fusion import fuse, use_label_mode
from updown.weave.backend.peephole import copy_tails, use_post_increments
from updown.weave.backend.selection import select, tie_operands
from updown.weave.backend.spilling import allocate_with_spills
from updown.weave.ir import Code
from updown.weave.lower import lower
from updown.weave.optimise.addresses import fold_offsets, step_pointers
from updown.weave.optimise.dead_code import remove_dead_code
from updown.weave.optimise.hoisting import hoist_invariants
from updown.weave.optimise.jumps import thread_branches, tidy_jumps
from updown.weave.optimise.numbering import Reach, number_values
from updown.weave.optimise.webs import split_webs
from updown.weave.scratchpad import Layout, Slots
from updown.weave.sharing import SharedResults

Observer = Callable[[str, Code], None]
_Pass = Callable[[Code], None]


class _Effort(NamedTuple):
    simplify: bool
    reach: Reach
    hoist: bool


_FULL = _Effort(simplify=True, reach=Reach.EVENT, hoist=True)
_NEARBY = _Effort(simplify=True, reach=Reach.BLOCK, hoist=False)
_FRUGAL = _Effort(simplify=True, reach=Reach.NOWHERE, hoist=False)
_NONE = _Effort(simplify=False, reach=Reach.NOWHERE, hoist=False)

# Tried in turn until the registers suffice, so that whether a program compiles never depends on
# whether it is optimised.
_EFFORTS = {
    True: (_FULL, _NEARBY, _FRUGAL, _NONE),
    False: (_NONE, _FRUGAL, _NEARBY, _FULL),
}
_AFTER_ALLOCATION = {True: (tidy_jumps, copy_tails, use_post_increments), False: (tidy_jumps,)}
# Sharing would only add to what has to be spilled.
_SPILLING_EFFORTS = {True: (_FRUGAL, _NONE), False: (_NONE, _FRUGAL)}
_ROUNDS = 4


class Pipeline(NamedTuple):
    """`observe` is given the name of each pass, and the code after it. `shared` skips passes."""

    layout: Layout
    optimize: bool
    observe: Observer
    shared: SharedResults | None

    def allocated(self, event: typed.Routine, thread: typed.Thread) -> Code:
        area = self.layout.spills
        attempts = [(effort, None) for effort in _EFFORTS[self.optimize]]
        spilling = [(effort, area) for effort in _SPILLING_EFFORTS[self.optimize] if area]
        for effort, room in [*attempts, *spilling]:
            with suppress(flow.TooManyLive):
                code = self._lowered(event, thread, effort)
                fit = partial(self._fit, effort, room)
                if self.shared.apply(fit, code, (effort, room)) if self.shared else fit(code):
                    self.observe("allocate", code)
                    return code
        code = self._lowered(event, thread, _FRUGAL)
        self._run(_before_allocation(code, _FRUGAL), code)
        raise out_of_registers(code, may_spill=bool(area))

    def finished(self, code: Code) -> Code:
        return self._run(_AFTER_ALLOCATION[self.optimize], code)

    def _lowered(self, event: typed.Routine, thread: typed.Thread, effort: _Effort) -> Code:
        code = lower(event, thread, self.layout, effort.hoist)
        self.observe("lower", code)
        return code

    def _fit(self, effort: _Effort, room: Slots | None, code: Code) -> bool:
        self._run(_before_allocation(code, effort), code)
        return allocate_with_spills(code, self.layout, room) if room else allocate(code)

    def _run(self, passes: Iterable[_Pass], code: Code) -> Code:
        for step in passes:
            step(code)
            self.observe(step.__name__, code)
        return code


def _before_allocation(code: Code, effort: _Effort) -> Iterator[_Pass]:
    def simplify(code: Code) -> None:
        for _ in range(_ROUNDS):
            shape = len(code.blocks)
            thread_branches(code)
            tidy_jumps(code)
            if number_values(code, fold=True, reach=effort.reach):
                tidy_jumps(code)
            remove_dead_code(code)
            tidy_jumps(code)
            if len(code.blocks) == shape:
                break

    def share_constants(code: Code) -> None:
        number_values(code, fold=False, reach=effort.reach)
        remove_dead_code(code)

    yield tidy_jumps
    if effort.simplify:
        yield from (simplify, split_webs, fold_offsets, fuse, use_label_mode)
        yield from (select, share_constants)
    else:
        yield from (select, split_webs)
    if effort.hoist and flow.may_loop(code):
        yield from (hoist_invariants, step_pointers, share_constants)
    yield tie_operands
