"""Moves computations that give the same value in every round out of their loops."""

from collections import Counter
from collections.abc import Hashable

from updown.weave import flow, ir
from updown.weave.ir import Block, Code, Instr, Reg


def hoist_invariants(code: Code) -> None:
    """Inner loops come first, and each takes only as many registers as it has to spare."""
    _add_preheaders(code)
    graph = flow.Graph(code)
    pressure = flow.pressure(code, set(graph.innermost))
    definitions = Counter(reg for instr in code.instrs() for reg in instr.dests)
    uses = Counter(reg for instr in code.instrs() for reg in instr.uses())
    for loop in graph.loops:
        blocks = sorted(loop.blocks, key=graph.rank.__getitem__)
        spare = len(ir.GENERAL) - max(pressure[block] for block in blocks)
        hoisted, taken = _take_invariants(blocks, spare, definitions, uses)
        graph.dominator[loop.header].instrs[-1:-1] = hoisted
        for block in blocks:
            pressure[block] += taken


def _add_preheaders(code: Code) -> None:
    """Give each loop one block through which it is entered."""
    graph = flow.Graph(code)
    before = {}
    for loop in graph.loops:
        header = loop.header
        before[header] = preheader = Block([Instr("jump", (), (), header.instrs[0].at)], [header])
        for source in graph.predecessors[header]:
            if source not in loop.blocks:
                source.targets = [preheader if each is header else each for each in source.targets]
    code.blocks = [each for block in code.blocks for each in (before.get(block), block) if each]


def _take_invariants(
    blocks: list[Block], spare: int, definitions: Counter[Reg], uses: Counter[Reg]
) -> tuple[list[Instr], int]:
    """Remove them from a loop's blocks. Also return how many more registers it then needs."""
    varying = {reg for block in blocks for instr in block.instrs for reg in instr.changes()}
    hoisted: list[Instr] = []
    computed: dict[Reg, Hashable] = {}
    kept_live: Counter[Hashable] = Counter()  # Equal computations will share one register.
    for block in blocks:
        kept = []
        for instr in block.instrs:
            if _is_invariant(instr, varying, definitions, certain=block is blocks[0]):
                args = tuple(computed.get(v, v) if isinstance(v, Reg) else v for v in instr.args)
                key = (instr.op, args, instr.detail)
                consumed = [computed[r] for r in instr.uses() if r in computed and uses[r] == 1]
                after = kept_live + Counter([key]) - Counter(consumed)
                if len(after) <= max(spare, 0):
                    kept_live, computed[instr.dests[0]] = after, key
                    varying.remove(instr.dests[0])
                    hoisted.append(instr)
                    continue
            kept.append(instr)
        block.instrs = kept
    return hoisted, len(kept_live)


def _is_invariant(
    instr: Instr, varying: set[Reg], definitions: Counter[Reg], certain: bool
) -> bool:
    """An operand may be read early only if it is `certain` to be read."""
    return (
        instr.op in ir.PURE
        and instr.removable
        and not instr.dests[0].fixed
        and definitions[instr.dests[0]] == 1
        and varying.isdisjoint(instr.args)
        and (certain or ir.OPERANDS.isdisjoint(instr.args))
    )
