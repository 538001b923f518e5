"""Checks the rules that every pass relies on. A failure is a defect of the compiler."""

from updown.weave import flow, ir
from updown.weave.constants import signed


def verify(code: ir.Code) -> None:
    for problem in _problems(code):
        raise AssertionError(f"{problem}\n{code}")


def _problems(code: ir.Code) -> list[str]:
    blocks = set(code.blocks)
    if len(blocks) != len(code.blocks) or blocks != set(flow.reverse_postorder(code)):
        return ["the listed blocks are not the reachable ones"]
    problems = [problem for block in code.blocks for problem in _block_problems(block)]
    if any(code.blocks[0] in block.targets for block in code.blocks):
        problems.append("the entry block is the target of a branch")
    undefined = flow.by_number(flow.live_in(code)[code.blocks[0]])
    return problems + [f"{reg} may be read before it is set" for reg in undefined if not reg.fixed]


def _block_problems(block: ir.Block) -> list[str]:
    if not block.instrs or ir.TARGET_COUNTS.get(block.instrs[-1].op) != len(block.targets):
        return ["a block does not end in an instruction that matches its targets"]
    problems = []
    for instr in block.instrs:
        if instr is not block.instrs[-1] and instr.op in ir.TARGET_COUNTS and instr.op != "asm":
            problems.append(f"'{instr}' is in the middle of a block")
        if any(isinstance(value, int) and value != signed(value) for value in instr.args):
            problems.append(f"'{instr}' has a constant that is not a signed word")
        if instr.op in ir.PURE and len(instr.dests) != 1:
            problems.append(f"'{instr}' does not have one result")
        if instr.op != "asm" and not all(reg.general for reg in instr.dests):
            problems.append(f"'{instr}' writes a read-only register")
    return problems
