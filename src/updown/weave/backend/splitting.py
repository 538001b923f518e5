"""Cuts allocated code at its `await`s, into the events that the machine runs.

Events cannot jump into each other, so each gets a copy of all the code that it can reach.

Where another message might reach a suspended thread, X5 is the awaited continuation while the
thread is suspended, and otherwise zero, as in a new thread.
"""

from collections.abc import Iterator

from updown.weave import ir
from updown.weave.ir import Block, Code, Instr


def split_at_awaits(code: Code, marks: bool) -> Iterator[Code]:
    """The event itself, and then one for each `await`."""
    if not code.resumptions:
        yield code
        return
    waits = [block for block in code.blocks if block.instrs[-1].op in ir.AWAITS]
    resumed = {block.instrs[-1].detail: block.targets[0] for block in waits}
    # DRAM answers once, but a thread may answer twice: `expect` must know which await is on.
    exact = any(block.instrs[-1].op == "await" for block in waits)
    rank = {block: index for index, block in enumerate(code.blocks)}
    first = _part(code.name, code, code.blocks[0], rank)
    yield _finish(first, mark=marks or exact, unmark=False)
    for name, at in code.resumptions.items():
        if name in resumed:
            part = _part(name, code, resumed[name], rank)
            part.at = at
            yield _finish(part, mark=exact, unmark=marks or exact)
        else:  # The thread never gets to wait here, but its continuation may have been sent.
            failing = [Instr("expect", ir.GENERAL[:1], (), at), Instr("trap", (), (), at)]
            yield Code(name, at, {}, [Block(failing)])


def _part(name: str, code: Code, start: Block, rank: dict[Block, int]) -> Code:
    copies = {start: Block()}
    pending = [start]
    while pending:
        block = pending.pop()
        copies[block].instrs = [instr.copy() for instr in block.instrs]
        for target in [] if block.instrs[-1].op in ir.AWAITS else block.targets:
            if target not in copies:
                copies[target] = Block()
                pending.append(target)
            copies[block].targets.append(copies[target])
    order = sorted(copies, key=lambda block: (rank[block] < rank[start], rank[block]))
    entry = Block([Instr("jump", (), (), start.instrs[0].at)], [copies[start]])
    return Code(name, code.at, code.thread_variables, [entry, *(copies[each] for each in order)])


def _finish(part: Code, mark: bool, unmark: bool) -> Code:
    for block in part.blocks:
        end = block.instrs[-1]
        if end.op in ir.AWAITS:
            marking = [Instr("mark", (), end.args, end.at)] if mark else []
            block.instrs[-1:] = [*marking, Instr("yield", (), (), end.at)]
        elif end.op == "yield" and unmark:
            block.instrs.insert(-1, Instr("unmark", (), (), end.at))
    return part
