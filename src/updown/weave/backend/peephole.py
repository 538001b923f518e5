"""Last improvements, which need to know the machine's registers and the order of the blocks."""

from itertools import pairwise

from updown.weave import flow
from updown.weave.immediates import OFFSET
from updown.weave.ir import Code, Instr, Reg

_COPIED_TAIL = 5
_LOOKBACK = 16


def copy_tails(code: Code) -> None:
    """Replace a jump to a short block by that block, which saves the jump on at least one path."""
    for block, following in pairwise([*code.blocks, None]):
        if block and block.instrs[-1].op == "jump" and block.targets[0] is not following:
            tail = block.targets[0]
            if len(tail.instrs) <= _COPIED_TAIL and all(each.op != "asm" for each in tail.instrs):
                block.instrs[-1:] = [instr.copy() for instr in tail.instrs]
                block.targets = list(tail.targets)
    reachable = set(flow.reverse_postorder(code))
    code.blocks = [block for block in code.blocks if block in reachable]


def use_post_increments(code: Code) -> None:
    """Let a load or store advance its own pointer or index, which its `detail` then says."""
    for block in code.blocks:
        output: list[Instr] = []
        for instr in block.instrs:
            if not (_absorbed_by_earlier(instr, output) or _absorbs_earlier(instr, output)):
                output.append(instr)
        block.instrs = output


def _increment(instr: Instr) -> tuple[Reg, int] | None:
    if instr.op == "add" and instr.args[0] is instr.dests[0] and isinstance(instr.args[1], int):
        return instr.dests[0], instr.args[1]
    return None


def _possible_increment(instr: Instr) -> tuple[Reg, int] | None:
    if instr.op not in ("load", "store", "loadx", "storex") or instr.detail:
        return None
    base, index, size = instr.args[-3:]
    reg, step = (index, 1) if instr.op.endswith("x") else (base, size)
    assert isinstance(reg, Reg) and isinstance(step, int)
    return (reg, step) if (instr.args + instr.dests).count(reg) == 1 else None


def _last_mention(reg: Reg, output: list[Instr]) -> Instr | None:
    for instr in reversed(output[-_LOOKBACK:]):
        if reg in instr.args or reg in instr.dests or reg in instr.pinned:
            return instr
    return None


def _absorbed_by_earlier(add: Instr, output: list[Instr]) -> bool:
    """`x = *p; p += 8`."""
    increment = _increment(add)
    access = _last_mention(increment[0], output) if increment else None
    if access is None or _possible_increment(access) != increment:
        return False
    access.detail = "advance"
    return True


def _absorbs_earlier(access: Instr, output: list[Instr]) -> bool:
    """`p += 8; x = *p`, which becomes `x = p[1]; p += 8`."""
    increment = _possible_increment(access)
    if increment is None or access.op.endswith("x"):
        return False
    add = _last_mention(increment[0], output)
    *leading, offset, size = access.args
    assert isinstance(offset, int)
    if add is None or _increment(add) != increment or offset + increment[1] not in OFFSET:
        return False
    del output[output.index(add, max(0, len(output) - _LOOKBACK))]
    access.args, access.detail = (*leading, offset + increment[1], size), "advance"
    output.append(access)
    return True
