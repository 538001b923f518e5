"""Puts an event's values into the 16 general registers, or says where they do not fit."""

from collections import Counter
from collections.abc import Sequence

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
    evicted = _choose_evicted(code, liveness, recipes)
    for block in code.blocks:
        output = []
        for instr in block.instrs:
            if evicted.isdisjoint(instr.dests + instr.args + instr.pinned):
                output.append(instr)
                continue
            fresh = {reg: code.new_reg(reg.name) for reg in instr.uses() if reg in evicted}
            for reg, new in fresh.items():
                output.append(recipes[reg].copy())
                output[-1].dests = (new,)
            instr.rename_uses(fresh)
            if evicted.isdisjoint(instr.dests):
                output.append(instr)
        block.instrs = output
    return bool(evicted)


def _choose_evicted(code: Code, liveness: flow.Liveness, recipes: dict[Reg, Instr]) -> set[Reg]:
    """Those used least go first. One goes only where its ingredient is live, which then stays."""
    mentions = code.mentions()
    evicted: set[Reg] = set()
    ingredients: set[Reg] = set()

    def relieve(live: set[Reg], touched: Sequence[Reg]) -> None:
        needed = (live - evicted).union(touched)
        if len(needed) <= len(ir.GENERAL):
            return
        idle = flow.by_number(needed.difference(touched) & recipes.keys())
        for reg in sorted(idle, key=mentions.__getitem__):
            sources = recipes[reg].uses()
            at_hand = needed.issuperset(sources) and evicted.isdisjoint(sources)
            if at_hand and reg not in ingredients and len(needed) > len(ir.GENERAL):
                evicted.add(reg)
                needed.remove(reg)
                ingredients.update(sources)

    for block in code.blocks:
        for instr, live in flow.backwards(block, liveness):
            if len(live) + len(instr.args) > len(ir.GENERAL) - 1:
                relieve(live, instr.dests)
                relieve(live.difference(instr.dests), instr.uses())
    return evicted


def _recipes(code: Code) -> dict[Reg, Instr]:
    """The registers that are set once, from values that never change; at most one is general.

    An ingredient that is set once, even in a loop, is the same wherever the result is read.
    """
    definitions = Counter([reg for instr in code.instrs() for reg in instr.changes()])
    varying = {reg for reg, count in definitions.items() if count > 1 or reg.fixed}
    return {
        instr.dests[0]: instr
        for instr in code.instrs()
        if instr.op in ir.PURE
        and varying.isdisjoint(instr.dests + instr.args)
        and instr.removable
        and len(instr.uses()) <= 1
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
