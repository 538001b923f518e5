"""Joins pairs of instructions that the machine can do as one."""

from collections import Counter

from updown.weave.immediates import SHIFT, UNSIGNED_4, UNSIGNED_12
from updown.weave.ir import Code, Instr, Reg, Value


def fuse(code: Code) -> None:
    """The second of a pair takes over the work of the first, which is then dead."""
    mentions = Counter(reg for instr in code.instrs() for reg in (*instr.dests, *instr.uses()))
    for block in code.blocks:
        assigned: dict[Value, int] = {}
        for index, instr in enumerate(block.instrs):
            if instr.op in ("add", "or", "and", "fadd.32", "fadd.64"):
                for inner, other in (instr.args, instr.args[::-1]):
                    if isinstance(inner, int) or inner.fixed or mentions[inner] != 2:
                        continue
                    if (start := assigned.get(inner)) is None:
                        continue
                    first = block.instrs[start]
                    unchanged = all(assigned.get(value, -1) < start for value in first.args)
                    if unchanged and _fuse_pair(first, instr, other):
                        break
            for reg in instr.dests:
                assigned[reg] = index


def _fuse_pair(first: Instr, second: Instr, other: Value) -> bool:
    op = second.op
    if op.startswith("fadd"):
        if first.op != op.replace("add", "mul"):
            return False
        second.op, second.args = op.replace("add", "madd"), (*first.args, other)
        return True
    if first.op not in ("sl", "sr") or not isinstance(shift := first.args[1], int):
        return False
    if isinstance(other, Reg):
        if op != "or" or shift not in SHIFT:
            return False
        second.op = f"{first.op}ori"
    else:
        if op == "add" and other < 0:
            op, other = "sub", -other
        if shift not in UNSIGNED_4 or other not in UNSIGNED_12:
            return False
        second.op = f"{first.op}{op}ii"
    second.args = (*first.args, other)
    return True
