"""Moves values from registers to the scratchpad, until the rest fit.

A spilled value is stored after each assignment and loaded before each use. One register holds
the address of the spill area, since a store cannot use X7.
"""

from collections import Counter, defaultdict

from updown.weave import flow, ir
from updown.weave.backend.allocation import allocate
from updown.weave.backend.selection import selected
from updown.weave.ir import Code, Instr, Reg, Value
from updown.weave.optimise.dead_code import remove_dead_code
from updown.weave.origin import Traced, traced
from updown.weave.scratchpad import Layout, Slots

# Colouring can fail although no point has too many values live, so each round leaves more slack.
_LIVE_AT_MOST = (15, 15, 14, 12, 8, 0)
_LOOP_WEIGHT = 8


def allocate_with_spills(code: Code, layout: Layout, area: Slots) -> bool:
    """As `allocate`. It fails only if one instruction needs more registers than can be freed."""
    _release_thread_variables(code)
    prologue = _area_address(code, layout, area)
    code.blocks[0].instrs[:0] = prologue
    base = prologue[-1].dests[0]
    kept = {reg for instr in prologue for reg in instr.dests}
    # Nothing can be stored after an instruction that ends its block.
    kept.update(reg for block in code.blocks for reg in block.instrs[-1].dests)
    costs = _costs(code)
    for most in _LIVE_AT_MOST:
        liveness = flow.live_in(code)
        candidates = {reg: cost for reg, cost in costs.items() if not (reg.fixed or reg in kept)}
        victims = _choose_victims(code, liveness, candidates, base, most)
        _rewrite(code, _assign_slots(code, liveness, victims), base)
        if allocate(code, recompute=False):
            return True
    return False


def _release_thread_variables(code: Code) -> None:
    """Let them be spilled too, by keeping them in their own registers only where they must be."""
    if any(instr.op == "asm" for instr in code.instrs()):
        return
    stand_ins = {reg: code.new_reg(name) for reg, name in code.thread_variables.items()}
    for block in code.blocks:
        output = []
        for instr in block.instrs:
            pinned = instr.pinned
            output += [
                Instr("copy", (reg,), (stand_ins[reg],), instr.at)
                for reg in pinned
                if reg in stand_ins
            ]
            instr.rename_uses(stand_ins)
            instr.pinned, instr.dests = pinned, tuple(stand_ins.get(r, r) for r in instr.dests)
            output.append(instr)
        block.instrs = output
    code.blocks[0].instrs[:0] = [Instr("copy", (b,), (a,), code.at) for a, b in stand_ins.items()]
    remove_dead_code(code)


def _area_address(code: Code, layout: Layout, area: Slots) -> list[Instr]:
    instrs = []

    def compute(op: str, *args: Value) -> Reg:
        instrs.append(Instr(op, (code.new_reg(),), args, code.at))
        return instrs[-1].dests[0]

    base, offset = ir.BANK_BASE, area.lane
    if code.resumptions:
        base, offset = layout.thread_block(ir.OWN_THREAD, compute), layout.lane_bytes + area.thread
    while offset or not base.general:  # In steps that fit an instruction, to need no register.
        step = min(offset, 0x7FF8)
        base, offset = compute("add", base, step), offset - step
    return selected(code, instrs)


def _costs(code: Code) -> Counter[Reg]:
    depths = Counter(block for loop in flow.Graph(code).loops for block in loop.blocks)
    costs: Counter[Reg] = Counter()
    for block in code.blocks:
        for instr in block.instrs:
            for reg in (*instr.dests, *instr.uses()):
                costs[reg] += _LOOP_WEIGHT ** depths[block]
    return costs


def _choose_victims(
    code: Code, liveness: flow.Liveness, costs: dict[Reg, int], base: Reg, most: int
) -> set[Reg]:
    """Wherever too many are live, the cheapest of those that the instruction does not touch."""
    victims: set[Reg] = set()

    def relieve(live: set[Reg], touched: set[Reg]) -> None:
        needed = ((live - victims) | touched) - {base}
        if len(needed) > most:
            idle = flow.by_number((needed - touched).intersection(costs))
            victims.update(sorted(idle, key=costs.__getitem__)[: len(needed) - most])

    for block in code.blocks:
        for instr, live in flow.backwards(block, liveness):
            relieve(live, set(instr.dests))
            relieve(live.difference(instr.dests), set(instr.uses()))
    return victims


def _assign_slots(code: Code, liveness: flow.Liveness, victims: set[Reg]) -> dict[Reg, int]:
    """The offset of each. Values that are never live together share a word."""
    rivals: defaultdict[Reg, set[Reg]] = defaultdict(set)
    for block in code.blocks:
        for instr, live in flow.backwards(block, liveness):
            for reg in victims.intersection(instr.dests):
                for other in victims.intersection(live.union(instr.dests)):
                    rivals[reg].add(other)
                    rivals[other].add(reg)
    slots: dict[Reg, int] = {}
    for reg in flow.by_number(victims):
        taken = {slots.get(rival) for rival in rivals[reg]}
        slots[reg] = next(slot for slot in range(len(taken) + 1) if slot not in taken)
    offsets = {reg: 8 * (code.slots + slot) for reg, slot in slots.items()}
    code.slots += len(set(slots.values()))
    return offsets


def _rewrite(code: Code, offsets: dict[Reg, int], base: Reg) -> None:
    for block in code.blocks:
        output = []
        for instr in block.instrs:
            read = [reg for reg in dict.fromkeys(instr.uses()) if reg in offsets]
            written = [reg for reg in instr.dests if reg in offsets]
            if instr.op == "undef" and written:
                continue
            # Without the variable that a debug build holds the instruction's own access to.
            at = traced(instr.at) if isinstance(instr.at, Traced) else instr.at
            held = {reg: code.new_reg(reg.name) for reg in read + written}
            loads = [Instr("load", (held[r],), (base, offsets[r], 8), at) for r in read]
            stores = [Instr("store", (), (held[r], base, offsets[r], 8), at) for r in written]
            instr.rename_uses(held)
            instr.dests = tuple(held.get(reg, reg) for reg in instr.dests)
            output += [*selected(code, loads), instr, *selected(code, stores)]
        block.instrs = output
