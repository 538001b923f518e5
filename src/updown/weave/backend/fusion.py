"""Joins pairs of instructions that the machine can do as one."""

from updown.weave import ir
from updown.weave.immediates import SHIFT, UNSIGNED_4, UNSIGNED_12
from updown.weave.ir import Code, Instr, Reg, Value
from updown.weave.messages import FORMS

# For each send that has a label mode, the mode that corresponds to each plain one.
_LABEL_MODES = {
    (form.op, str(form.modes[0])): form.modes[1] for form in FORMS.values() if form.modes
}


def fuse(code: Code) -> None:
    """The second of a pair takes over the work of the first, which is then dead."""
    mentions = code.mentions()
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


def use_label_mode(code: Code) -> None:
    """A continuation to this thread needs only its label, if every use has a mode for that.

    That takes one instruction, where `evi X2` takes two for an event beyond address 4,095.
    """
    words: dict[Value, tuple[Instr, list[Instr]]] = {
        instr.dests[0]: (instr, [])
        for instr in code.instrs()
        if instr.op == "relabel"
        and instr.args[0] in (ir.EVENT_WORD, ir.OWN_THREAD)
        and not instr.dests[0].fixed
    }
    for instr in code.instrs() if words else ():
        if ir.EVENT_WORD in instr.dests:
            return
        others: tuple[Value, ...] = (*instr.args, *instr.pinned)
        if (instr.op, instr.detail[-1:]) in _LABEL_MODES and instr.args[1] in words:
            words[instr.args[1]][1].append(instr)
            others = (others[0], *others[2:])
        for value in others:
            words.pop(value, None)
        for reg in instr.dests:
            if reg in words and words[reg][0] is not instr:
                del words[reg]
    for definition, sends in words.values():
        definition.op, definition.args = "label", ()
        for send in sends:
            send.detail = f"{send.detail[:-1]}{_LABEL_MODES[send.op, send.detail[-1]]}"
