"""Rewrites each instruction in a form that the machine has, loading constants that do not fit."""

from updown.isa import formats as machine_formats
from updown.weave import flow, formats, immediates, ir
from updown.weave.constants import WORD_MASK, exact_log2, signed
from updown.weave.immediates import OFFSET, SHIFT, SIGNED_16, UNSIGNED_16
from updown.weave.ir import Code, Instr, Reg, Value
from updown.weave.optimise.folding import put_constant_last

_RIGHT_IMMEDIATES = {
    **dict.fromkeys(("add", "sub", "mul", "div", "mod", "compare"), SIGNED_16),
    **dict.fromkeys(("and", "or", "xor"), UNSIGNED_16),
    **dict.fromkeys(("sl", "sr", "sar"), SHIFT),
    "setfield": immediates.UNSIGNED_12,
    "copyops": range(1, 16),
}
# How many leading arguments must be registers, where it is not all of them.
_REGISTER_ARGUMENTS = {
    **dict.fromkeys((*ir.SHIFT_THEN_CONSTANT, "slori", "srori", "hash", "hashl"), 1),
    **{"copy": 0, "loadx": 2, "storex": 3, "fmadd.32": 2, "fmadd.64": 2},
}
# The same test with the constant moved by one: a < 16 is a <= 15.
_ADJACENT = {"lt": ("le", -1), "ge": ("gt", -1), "le": ("lt", 1), "gt": ("ge", 1)}


def select(code: Code) -> None:
    in_loops = flow.loop_blocks(code)
    for block in code.blocks:
        block.instrs = selected(code, block.instrs, block in in_loops)


def selected(code: Code, instrs: list[Instr], in_loop: bool = False) -> list[Instr]:
    selector = _Selector(code, in_loop)
    for instr in instrs:
        selector.add(instr)
    return selector.output


class _Selector:
    def __init__(self, code: Code, in_loop: bool) -> None:
        self.output: list[Instr] = []
        self._code = code
        self._in_loop = in_loop

    def add(self, instr: Instr) -> None:
        put_constant_last(instr)
        match instr.op:
            case "branch":
                self._branch(instr)
            case "compare":
                self._compare(instr)
            case "load" | "store":
                self._access(instr)
            case "print" | "perflog":
                self._print(instr)
            case "and" | "sl" | "sr" | "sar" if isinstance(instr.args[1], int):
                self._constant_bits(instr, instr.args[1])
        if instr.op in _RIGHT_IMMEDIATES:
            first, second, *rest = instr.args
            if isinstance(second, int) and second not in _RIGHT_IMMEDIATES[instr.op]:
                second = self._register(second, instr)
            general = instr.op == "copyops" and isinstance(second, int)
            instr.args = (self._register(first, instr, general), second, *rest)
        elif instr.op not in ("branch", "load", "store", "perflog"):
            count = _REGISTER_ARGUMENTS.get(instr.op, len(instr.args))
            loaded = [self._register(value, instr) for value in instr.args[:count]]
            instr.args = (*loaded, *instr.args[count:])
        self.output.append(instr)

    def _before(self, user: Instr, op: str, *args: Value, detail: str = "") -> Reg:
        result = self._code.new_reg()
        self.add(Instr(op, (result,), args, user.at, detail))
        return result

    def _register(self, value: Value, user: Instr, general: bool = False) -> Reg:
        if isinstance(value, Reg) and (value.general or not general):
            return value
        return self._before(user, "copy", value)

    def _branch(self, instr: Instr) -> None:
        left, right = instr.args
        test, suffix = instr.detail[:2], instr.detail[2:]
        if isinstance(right, int):
            fits = immediates.UNSIGNED_BRANCH if suffix else immediates.SIGNED_BRANCH
            if test in ("eq", "ne"):
                fits = range(fits.start, immediates.UNSIGNED_BRANCH.stop)
            elif right == fits.stop and test in ("lt", "ge"):
                instr.detail, right = _ADJACENT[test][0] + suffix, right - 1
            right = right if right in fits else self._register(right, instr)
        instr.args = (self._register(left, instr), right)

    def _compare(self, instr: Instr) -> None:
        """The machine has only <, > and ==."""
        left, right = instr.args
        if instr.detail in ("le", "ge") and isinstance(right, int) and right in SIGNED_16:
            instr.detail, step = _ADJACENT[instr.detail]
            instr.args = (left, right + step)
        elif instr.detail in ("le", "ge", "ne"):
            opposite = self._before(instr, "compare", left, right, detail=ir.NEGATED[instr.detail])
            instr.op, instr.args, instr.detail = "xor", (opposite, 1), ""

    def _constant_bits(self, instr: Instr, constant: int) -> None:
        value = instr.args[0]
        if instr.op != "and":
            if constant not in SHIFT:
                instr.op, instr.args = ("sar", (value, 63)) if instr.op == "sar" else ("copy", (0,))
            return
        # Two shifts beat a mask that takes two instructions to load, unless it is loaded once.
        width = exact_log2(constant + 1)
        if width and constant not in immediates.SIGNED_21 and not self._in_loop:
            instr.op, instr.args = "sr", (self._before(instr, "sl", value, 64 - width), 64 - width)

    def _access(self, instr: Instr) -> None:
        *stored, base, offset, size = instr.args
        assert isinstance(offset, int)
        values = [self._register(value, instr) for value in stored]
        if offset not in OFFSET:
            near = (offset - OFFSET.start) % len(OFFSET) + OFFSET.start
            if offset - near not in SIGNED_16 and size == 8 and offset % 8 == 0:
                instr.op, instr.args = f"{instr.op}x", (*values, base, offset // 8, 3)
                return
            base, offset = self._before(instr, "add", base, signed(offset - near)), near
        instr.args = (*values, self._register(base, instr, general=bool(stored)), offset, size)

    def _print(self, instr: Instr) -> None:
        """Constants go into the format, so that printing them costs nothing."""
        parts = formats.split(instr.detail)
        leading = len(instr.args) - len(parts) // 2
        kept = list(instr.args[:leading])
        for index, value in zip(range(1, len(parts), 2), instr.args[leading:], strict=True):
            if isinstance(value, int) and not parts[index].endswith("c"):
                parts[index] = machine_formats.render(parts[index], [value & WORD_MASK])
            else:
                kept.append(self._register(value, instr))
        instr.args, instr.detail = tuple(kept), "".join(parts)


def tie_operands(code: Code) -> None:
    """Give an instruction that overwrites an argument a copy of it, for the allocator to remove."""
    for block in code.blocks:
        output = []
        for instr in block.instrs:
            if instr.op not in ir.ACCUMULATING and instr.op != "hashl":
                output.append(instr)
                continue
            args, copies = list(instr.args), []
            for index in (1, 0) if instr.op == "hashl" else (-1,):
                copies.append(code.new_reg())
                output.append(Instr("copy", (copies[-1],), (args[index],), instr.at))
                args[index] = copies[-1]
            output.append(Instr(instr.op, tuple(copies), tuple(args), instr.at))
            output.append(Instr("copy", instr.dests, (copies[0],), instr.at))
        block.instrs = output
