"""Gives each independent life of a variable a register of its own."""

from collections import Counter
from collections.abc import Hashable
from typing import TypeVar

from updown.weave import flow
from updown.weave.ir import Code, Reg

_T = TypeVar("_T", bound=Hashable)


def split_webs(code: Code) -> None:
    """Every assignment gets a new register; those that can reach the same use are then joined."""
    counts = Counter([reg for instr in code.instrs() for reg in instr.dests])
    reassigned = {reg for reg, count in counts.items() if count > 1 and not reg.fixed}
    if not reassigned:
        return
    entering = {
        block: {reg: code.new_reg(reg.name) for reg in flow.by_number(live & reassigned)}
        for block, live in flow.live_in(code).items()
    }
    joined: dict[Reg, Reg] = {}
    for block in code.blocks:
        current = dict(entering[block])
        for instr in block.instrs:
            in_place = instr.pinned
            if not (reassigned.isdisjoint(instr.args) and reassigned.isdisjoint(in_place)):
                instr.rename_uses(current)
            if not reassigned.isdisjoint(instr.dests):
                for reg in instr.dests:
                    if reg in reassigned and reg not in in_place:
                        current[reg] = code.new_reg(reg.name)
                instr.dests = tuple(map(current.get, instr.dests, instr.dests))
        for target in block.targets:
            for reg, name in entering[target].items():
                a, b = leader(current[reg], joined), leader(name, joined)
                if a is not b:
                    joined[b] = a
    code.rename({reg: leader(reg, joined) for reg in joined})


def leader(member: _T, joined: dict[_T, _T]) -> _T:
    """The representative of the member's set in a union-find forest."""
    root = member
    while root in joined:
        root = joined[root]
    while member != root:
        joined[member], member = root, joined[member]
    return root
