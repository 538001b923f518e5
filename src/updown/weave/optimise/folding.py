"""What an operation gives when some or all of its arguments are constant."""

import operator
from collections.abc import Callable

from updown.weave import constants, ir
from updown.weave.constants import WORD_MASK, signed
from updown.weave.ir import Instr, Reg, Value
from updown.weave.messages import NETWORK_FIELD, NEW_THREAD, THREAD_FIELD


def _count(value: int) -> int:
    return min(value & WORD_MASK, 64)


def _set_field(word: int, value: int, field: int) -> int:
    low, mask = {THREAD_FIELD: (24, 0xFF), NETWORK_FIELD: (32, 0xFFFF_FFFF)}[field]
    return word & ~(mask << low) | (value & mask) << low


_EVALUATORS: dict[str, Callable[..., int]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": constants.quotient,
    "mod": constants.remainder,
    "and": operator.and_,
    "or": operator.or_,
    "xor": operator.xor,
    "sl": lambda a, b: a << _count(b),
    "sr": lambda a, b: (a & WORD_MASK) >> _count(b),
    "sar": lambda a, b: a >> _count(b),
    "setfield": _set_field,
    "newword": lambda lane, _: _set_field(NEW_THREAD << 24, lane, NETWORK_FIELD),
}
# The right operand that leaves the left as it is.
_NEUTRAL = {"mul": 1, "div": 1, "and": -1} | dict.fromkeys(
    ("add", "or", "xor", "sl", "sr", "sar"), 0
)
# The right operands that decide the result alone.
_DECISIVE = {("mul", 0): 0, ("and", 0): 0, ("or", -1): -1, ("mod", 1): 0}


def holds(condition: str, a: int, b: int) -> bool:
    if condition.endswith("u"):
        a, b = a & WORD_MASK, b & WORD_MASK
    return bool(getattr(operator, condition[:2])(a, b))


def put_constant_last(instr: Instr) -> None:
    if len(instr.args) == 2 and isinstance(instr.args[0], int):
        if instr.op in ("branch", "compare"):
            instr.args, instr.detail = instr.args[::-1], ir.SWAPPED[instr.detail]
        elif instr.op in ir.COMMUTATIVE:
            instr.args = instr.args[::-1]


def fold(instr: Instr) -> None:
    """Rewrite a pure instruction in its simplest form, which may be a copy."""
    put_constant_last(instr)
    result = None if Reg in map(type, instr.args) else _evaluate(instr)
    if result is None and instr.op in ir.BINARY:
        result = _simplify(instr)
    if result is not None:
        instr.op, instr.args, instr.detail = "copy", (result,), ""


def _evaluate(instr: Instr) -> Value | None:
    numbers = [value for value in instr.args if isinstance(value, int)]
    if not instr.removable:
        return None
    if instr.op == "compare":
        return int(holds(instr.detail, *numbers))
    return signed(_EVALUATORS[instr.op](*numbers)) if instr.op in _EVALUATORS else None


def _simplify(instr: Instr) -> Value | None:
    left, right = instr.args
    if not isinstance(right, int):
        return 0 if left is right and instr.op in ("sub", "xor") else None
    if instr.op == "sub":
        instr.op, right = "add", signed(-right)
    elif instr.op == "mul" and (shift := constants.exact_log2(right)):
        instr.op, right = "sl", shift
    instr.args = (left, right)
    return left if _NEUTRAL.get(instr.op) == right else _DECISIVE.get((instr.op, right))
