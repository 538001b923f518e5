"""Makes addresses cheaper to compute."""

from collections import Counter
from typing import NamedTuple

from updown.weave import flow, ir
from updown.weave.immediates import OFFSET, SIGNED_16
from updown.weave.ir import Block, Code, Instr, Reg, Value


def fold_offsets(code: Code) -> None:
    """`(p + 40) + i`, if it is only used as an address, becomes `p + i` with 40 in each access."""
    accesses: dict[Value, list[Instr]] = {}
    for instr in code.instrs():
        if instr.op in ("load", "store"):
            accesses.setdefault(instr.args[-3], []).append(instr)
    if not accesses:
        return
    mentions = code.mentions()
    for block in code.blocks:
        displaced: dict[Value, tuple[Value, int]] = {}
        for instr in block.instrs:
            address = instr.dests[0] if instr.op == "add" else None
            if address and not address.fixed:
                users = accesses.get(address, [])
                if users and mentions[address] == 1 + len(users):
                    _move_offset(instr, users, displaced)
            if displaced and (changed := instr.dests):
                displaced = {
                    reg: parts
                    for reg, parts in displaced.items()
                    if reg not in changed and parts[0] not in changed
                }
            if address and mentions[address] == 2 and address is not instr.args[0]:
                base, offset = instr.args
                if isinstance(offset, int) and not address.fixed:
                    displaced[address] = base, offset


def _move_offset(add: Instr, users: list[Instr], displaced: dict[Value, tuple[Value, int]]) -> None:
    for inner, other in (add.args, add.args[::-1]):
        if inner in displaced:
            base, extra = displaced[inner]
            offsets = [each + extra for user in users if isinstance(each := user.args[-2], int)]
            if all(offset in OFFSET for offset in offsets):
                add.args = (base, other)
                for user, offset in zip(users, offsets, strict=True):
                    user.args = (*user.args[:-2], offset, user.args[-1])
                return


class _Walk(NamedTuple):
    """In a loop, `total` adds an invariant `base` to what `scale` makes of the counter."""

    block: Block
    scale: Instr
    total: Instr
    base: Reg
    increment: Instr
    stride: int


def step_pointers(code: Code) -> None:
    """`p + i * 8` in a loop over `i` becomes a pointer that moves with it. Follows hoisting."""
    graph = flow.Graph(code)
    mentions = code.mentions()
    found = [(loop, walks) for loop in graph.loops if (walks := _walks(loop, graph, mentions))]
    if not found:
        return
    pressure = flow.pressure(code, set(graph.innermost))
    for loop, walks in found:
        spare = len(ir.GENERAL) - max(pressure[block] for block in loop.blocks)
        for walk in walks[: max(0, spare)]:
            _step(code, walk, graph.dominator[loop.header], loop, graph)
            for block in loop.blocks:
                pressure[block] += 1


def _walks(loop: flow.Loop, graph: flow.Graph, mentions: Counter[Value]) -> list[_Walk]:
    """Only those in blocks that run in every round, since the pointer will move in each."""
    setters: dict[Value, list[Instr]] = {}
    for block in loop.blocks:
        for instr in block.instrs:
            for reg in instr.changes():
                setters.setdefault(reg, []).append(instr)
    latches = [block for block in graph.predecessors[loop.header] if block in loop.blocks]
    certain = [latches[0]] if len(latches) == 1 else [loop.header]
    while certain[-1] is not loop.header:
        certain.append(graph.dominator[certain[-1]])
    walks = []
    for block in certain:
        if graph.innermost[block] is loop:
            pairs = zip(block.instrs, block.instrs[1:], strict=False)
            candidates = (_as_walk(block, *pair, setters, mentions) for pair in pairs)
            # An operand may be read early only if it is certain to be read.
            early = () if block is loop.header else ir.OPERANDS
            walks += [walk for walk in candidates if walk and walk.base not in early]
    return walks


def _as_walk(
    block: Block,
    scale: Instr,
    total: Instr,
    setters: dict[Value, list[Instr]],
    mentions: Counter[Value],
) -> _Walk | None:
    if scale.op not in ("sl", "mul") or total.op != "add":
        return None
    (counter, factor), (scaled,) = scale.args, scale.dests
    if scaled not in total.args or mentions[scaled] != 2 or scaled.fixed:
        return None
    base = total.args[total.args[0] is scaled]
    if not isinstance(base, Reg) or base in setters or len(setters.get(counter, ())) != 1:
        return None
    (increment,) = setters[counter]
    if increment.op != "add" or increment.args[0] is not counter or not isinstance(factor, int):
        return None
    if not isinstance(step := increment.args[1], int):
        return None
    stride = step << factor if scale.op == "sl" else step * factor
    return _Walk(block, scale, total, base, increment, stride) if stride in SIGNED_16 else None


def _step(code: Code, walk: _Walk, preheader: Block, loop: flow.Loop, graph: flow.Graph) -> None:
    pointer, at = code.new_reg(), walk.total.at
    walk.block.instrs.remove(walk.scale)
    if _starts_at_zero(walk.increment.dests[0], preheader, graph):
        preheader.instrs.insert(-1, Instr("copy", (pointer,), (walk.base,), at))
    else:
        preheader.instrs[-1:-1] = [walk.scale, Instr("add", (pointer,), walk.total.args, at)]
    walk.total.op, walk.total.args = "copy", (pointer,)
    instrs = next(block.instrs for block in loop.blocks if walk.increment in block.instrs)
    instrs.insert(
        instrs.index(walk.increment), Instr("add", (pointer,), (pointer, walk.stride), at)
    )


def _starts_at_zero(counter: Reg, preheader: Block, graph: flow.Graph) -> bool:
    block = preheader
    while True:
        for instr in reversed(block.instrs):
            if counter in instr.dests:
                return instr.op == "copy" and instr.args[0] == 0
        if len(graph.predecessors[block]) != 1:
            return False
        (block,) = graph.predecessors[block]
