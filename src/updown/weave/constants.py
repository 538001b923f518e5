"""Arithmetic at compile time: exact for constant expressions, and the machine's 64-bit words."""

import operator
from collections.abc import Callable

from updown.weave import limits
from updown.weave.origin import Origin

WORD_MASK = (1 << 64) - 1
WORD_RANGE = range(-(1 << 63), 1 << 64)


def signed(value: int) -> int:
    """The low 64 bits, read as a signed number."""
    return ((value + (1 << 63)) & WORD_MASK) - (1 << 63)


def exact_log2(value: int) -> int | None:
    return value.bit_length() - 1 if value > 0 and value.bit_count() == 1 else None


def quotient(a: int, b: int) -> int:
    """Rounded toward zero, as in C."""
    return abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1)


def remainder(a: int, b: int) -> int:
    return a - b * quotient(a, b)


COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}

_ARITHMETIC: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": quotient,
    "%": remainder,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": lambda a, b: a << min(b, limits.CONSTANT_BITS + 1),
    ">>": lambda a, b: a >> min(b, limits.CONSTANT_BITS + 1),
}


def unary(symbol: str, value: int) -> int:
    return {"-": -value, "~": ~value, "!": int(not value)}[symbol]


def binary(symbol: str, a: int, b: int, at: Origin) -> int:
    if symbol in ("==", "!=") and a in WORD_RANGE and b in WORD_RANGE:
        a, b = signed(a), signed(b)
    if symbol in COMPARISONS:
        return int(COMPARISONS[symbol](a, b))
    if symbol in ("/", "%") and b == 0:
        raise at.error("division by zero")
    if symbol in ("<<", ">>") and b < 0:
        raise at.error("a constant is shifted by a negative count")
    result = _ARITHMETIC[symbol](a, b)
    if result.bit_length() > limits.CONSTANT_BITS:
        raise at.error(f"this constant grows past the limit of {limits.CONSTANT_BITS} bits")
    return result
