"""Simplifies the flow graph."""

from updown.weave import flow
from updown.weave.ir import NEGATED, Block, Code, Instr

# How far back from a jump to look for the assignment that decides the branch after it.
_LOOKBACK = 8


def tidy_jumps(code: Code) -> None:
    """Skip empty blocks, drop unreachable ones, and join blocks that always run together."""
    destinations: dict[Block, Block] = {}
    # From the last, so that a branch which turns out to have one target can itself be skipped.
    for block in reversed(code.blocks):
        block.targets = [_destination(target, destinations) for target in block.targets]
        end = block.instrs[-1]
        if end.op == "branch" and block.targets[0] is block.targets[1]:
            block.instrs[-1] = Instr("jump", (), (), end.at)
            del block.targets[1]
    sources = flow.predecessors(flow.reverse_postorder(code))
    absorbed = set()
    for block in sources:
        while (
            block not in absorbed
            and block.instrs[-1].op == "jump"
            and len(sources[following := block.targets[0]]) == 1
        ):
            absorbed.add(following)
            block.instrs[-1:] = following.instrs
            block.targets = following.targets
    code.blocks = [block for block in code.blocks if block in sources and block not in absorbed]


def _destination(block: Block, known: dict[Block, Block]) -> Block:
    skipped = set()
    while block not in skipped and block.instrs[0].op == "jump":
        skipped.add(block)
        block = known.get(block, block.targets[0])
    known.update(dict.fromkeys(skipped, block))
    return block


def thread_branches(code: Code) -> None:
    """Copy a lone branch into each block that has just decided it, where it can then be folded.

    This turns a function that returns a truth value into plain control flow.
    """
    for block in code.blocks:
        if block.instrs[-1].op == "branch":
            _skip_repeated_tests(block)
        if block.instrs[-1].op != "jump":
            continue
        following = block.targets[0]
        branch = following.instrs[0]
        if branch.op != "branch" or not isinstance(branch.args[1], int):
            continue
        setters = [each for each in block.instrs[-_LOOKBACK:] if branch.args[0] in each.dests]
        if setters and _decides(setters[-1], branch):
            block.instrs[-1] = branch.copy()
            block.targets = list(following.targets)


def _skip_repeated_tests(block: Block) -> None:
    """An edge to a lone branch that makes the same test, or its opposite, knows where that goes."""
    end = block.instrs[-1]
    for side, target in enumerate(block.targets):
        test = target.instrs[0]
        related = test.op == "branch" and test.detail in (end.detail, NEGATED[end.detail])
        if related and test.args == end.args:
            block.targets[side] = target.targets[side ^ (test.detail != end.detail)]


def _decides(setter: Instr, branch: Instr) -> bool:
    if setter.op == "compare":
        return branch.detail in ("eq", "ne") and branch.args[1] == 0
    return setter.op == "copy" and isinstance(setter.args[0], int)
