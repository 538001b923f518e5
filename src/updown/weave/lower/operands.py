"""Keeps the parts of a message in their own registers for as long as they are there.

A parameter, a result of `await`, CCONT and CEVNT are lowered as ordinary registers, each started
by an `operand` instruction. This pass reads them from the message wherever it can, and copies
them out at the last moment where it cannot. That is no optimisation: an operand that did not
arrive must not be read, and `send_ops` needs the message itself.
"""

from updown.weave import flow, ir
from updown.weave.ir import Block, Code, Instr, Reg
from updown.weave.origin import Origin

_InPlace = frozenset[Reg]


def bind_operands(code: Code, homes: dict[Reg, Reg]) -> None:
    """`homes` gives the register in which each arrives."""

    def after(instr: Instr, in_place: _InPlace) -> _InPlace:
        if instr.op == "operand":
            return in_place.union(instr.dests)
        if instr.op in ir.AWAITS:
            return frozenset(reg for reg in in_place if homes[reg] not in instr.changes())
        return in_place if in_place.isdisjoint(instr.dests) else in_place.difference(instr.dests)

    def before_end(block: Block, in_place: _InPlace) -> _InPlace:
        for instr in block.instrs[:-1]:
            in_place = after(instr, in_place)
        return in_place

    entering = flow.facts_at_entry(code, lambda b, facts: after(b.instrs[-1], before_end(b, facts)))
    leaving = {block: before_end(block, entering[block]) for block in code.blocks}
    for block in code.blocks:
        in_place = entering[block]
        for instr in block.instrs:
            _read_in_place(instr, in_place, homes)
            in_place = after(instr, in_place)
    liveness = flow.live_in(code)
    blocks = []
    for block in code.blocks:
        blocks.append(block)
        block.instrs = [instr for instr in block.instrs if not _is_finished(instr)]
        for index, target in enumerate(block.targets):
            lost = (leaving[block] - entering[target]) & liveness[target]
            at = block.instrs[-1].at
            saves = [Instr("copy", (reg,), (homes[reg],), at) for reg in flow.by_number(set(lost))]
            if len(block.targets) == 1:
                block.instrs[-1:-1] = saves
            elif saves:
                blocks.append(_detour(saves, target, at))
                block.targets[index] = blocks[-1]
    code.blocks = blocks


def _read_in_place(instr: Instr, in_place: _InPlace, homes: dict[Reg, Reg]) -> None:
    for reg in instr.pinned:
        if reg in homes and reg not in in_place:
            raise instr.at.error(
                f"this needs '{reg.name}' where it arrived, but an 'await' or an assignment may"
                " have replaced it; copy it to a variable, and use that"
            )
    instr.rename_uses({reg: homes[reg] for reg in instr.uses() if reg in in_place})


def _is_finished(instr: Instr) -> bool:
    return instr.op == "operand" or (instr.op == "restore" and instr.args[0] is ir.CONTINUATION)


def _detour(instrs: list[Instr], target: Block, at: Origin) -> Block:
    return Block([*instrs, Instr("jump", (), (), at)], [target])
