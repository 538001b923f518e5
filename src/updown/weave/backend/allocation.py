"""Puts an event's values into the 16 general registers, or says where they do not fit."""

from collections import Counter

from updown.errors import CompileError
from updown.weave import flow, ir
from updown.weave.backend.colouring import colour
from updown.weave.ir import Block, Code, Instr, Reg


def allocate(code: Code, recompute: bool = True) -> bool:
    """Rename every register to one of the machine's. Return whether that was possible."""
    liveness = flow.live_in(code)
    chosen = colour(code, liveness)
    if chosen is None and recompute and _recompute_cheap_values(code, liveness):
        chosen = colour(code, flow.live_in(code))
    if chosen is None:
        return False
    code.rename(chosen)
    for block in code.blocks:
        block.instrs = [instr for instr in block.instrs if not _does_nothing(instr)]
    return True


def _does_nothing(instr: Instr) -> bool:
    return instr.op == "undef" or (instr.op == "copy" and instr.args == instr.dests)


def _recompute_cheap_values(code: Code, liveness: flow.Liveness) -> bool:
    """Where registers are short, make constants and the like again at each use."""
    recipes = _recipes(code)
    evicted: set[Reg] = set()
    for block in code.blocks:
        for instr, live in flow.backwards(block, liveness):
            if len(live) >= len(ir.GENERAL):
                needed = (live - evicted).union(instr.dests)
                cheap = flow.by_number(needed.intersection(recipes).difference(instr.dests))
                evicted.update(cheap[: max(0, len(needed) - len(ir.GENERAL))])
    for block in code.blocks:
        output = []
        for instr in block.instrs:
            fresh = {reg: code.new_reg(reg.name) for reg in instr.uses() if reg in evicted}
            for reg, new in fresh.items():
                output.append(recipes[reg].copy())
                output[-1].dests = (new,)
            instr.rename_uses(fresh)
            if evicted.isdisjoint(instr.dests):
                output.append(instr)
        block.instrs = output
    return bool(evicted)


def _recipes(code: Code) -> dict[Reg, Instr]:
    """The registers that are set once, from constants and from registers that never change."""
    definitions = Counter(reg for instr in code.instrs() for reg in instr.changes())
    return {
        instr.dests[0]: instr
        for instr in code.instrs()
        if instr.op in ir.PURE
        and instr.removable
        and not instr.uses()
        and not instr.dests[0].fixed
        and definitions[instr.dests[0]] == 1
        and not any(value in definitions for value in instr.args)
    }


def _tightest_place(code: Code, liveness: flow.Liveness) -> tuple[Block, Instr]:
    """The first instruction that needs too many registers, or else the first that needs most."""
    most, place = 0, (code.blocks[0], code.blocks[0].instrs[0])
    for block in reversed(code.blocks):
        for instr, live in flow.backwards(block, liveness):
            needed = min(len(live) + len(set(instr.dests) - live), len(ir.GENERAL) + 1)
            if instr.dests and needed >= most:
                most, place = needed, (block, instr)
    return place


def out_of_registers(code: Code, may_spill: bool) -> CompileError:
    """The error for code that `allocate` will refuse, which lists the live variables."""
    liveness = flow.live_in(code)
    block, worst = _tightest_place(code, liveness)
    live = next(live for instr, live in flow.backwards(block, liveness) if instr is worst)
    regs = flow.by_number(live.union(worst.dests))
    shared = [code.thread_variables[reg] for reg in regs if reg in code.thread_variables]
    own = [reg.name for reg in regs if reg.name]
    unnamed = len(regs) - len(shared) - len(own)
    parts = [
        f"the thread variables {', '.join(shared)}" if shared else "",
        f"the locals {', '.join(own)}" if own else "",
        f"{unnamed} intermediate value{'s' * (unnamed > 1)}" if unnamed else "",
    ]
    advice = (
        "Make some of the thread variables 'thread local'"
        if may_spill
        else "To let the compiler spill, declare any scratchpad variable, such as 'local long x;'"
    )
    return worst.at.error(
        f"'{code.name}' runs out of its {len(ir.GENERAL)} registers here. Live are"
        f" {'; '.join(filter(None, parts))}. {advice}"
    )
