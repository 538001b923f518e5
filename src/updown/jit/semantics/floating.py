"""Floating-point arithmetic and conversions, and the flags that they leave in X4."""

from collections.abc import Callable
from functools import partial

from updown.isa import registers
from updown.isa.table import OPCODES
from updown.jit import floats
from updown.jit.floats import BINARY32, BINARY64, DIVIDE_BY_ZERO, INEXACT, OVERFLOW, UNDERFLOW
from updown.jit.lane import Lane
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word

BITS = {"64": 64, "32": 32, "b16": 16, "i64": 64, "i32": 32}
_OPERATIONS = ("fadd", "fsub", "fmul", "fmadd", "fdiv", "fsqrt", "fexp")


def variants(*stems: str) -> dict[str, list[str]]:
    """The table's mnemonics that start with these stems, each split at its dots."""
    return {name: name.split(".") for name in OPCODES if name.partition(".")[0] in stems}


def host_format(precision: str) -> floats.Format:
    """bfloat16 is computed as the binary32 whose upper half it is."""
    return BINARY64 if precision == "64" else BINARY32


def widen(precision: str, element: Word) -> Word:
    return element << 16 if precision == "b16" else element


def _narrow(precision: str, pattern: Word) -> Word:
    return pattern >> 16 if precision == "b16" else pattern


def set_flags(lane: Lane, flags: Callable[[], Word]) -> None:
    """Flags are slow to find, and only a program that reads X4 can tell whether we did."""
    if registers.FLAGS in lane.observed:
        lane.write(registers.FLAGS, lane.read(registers.FLAGS).with_field(59, 5, flags()))


def _calculate(operation: str, form: floats.Format, *operands: Word) -> Word:
    if operation != "fmadd":
        return floats.compute(form, operation, *operands)
    left, right, addend = operands
    return floats.compute(form, "fadd", floats.compute(form, "fmul", left, right), addend)


def arithmetic(lane: Lane, operation: str, precision: str, *elements: Word) -> tuple[Word, Word]:
    """One element's result and flags."""
    calculate = partial(_calculate, operation, host_format(precision))
    operands = [widen(precision, element) for element in elements]
    if registers.FLAGS not in lane.observed:
        return _narrow(precision, calculate(*operands)), lane.word(0)
    if operation == "fexp":
        exact = calculate(*operands)
        flags = floats.exponential_flags(host_format(precision), operands[0], exact)
    else:
        exact, flags = floats.with_flags(lane, calculate, *operands)
    if precision == "b16":
        kept, lost = exact & 0xFFFF_0000, (exact & 0xFFFF).unsigned("!=", 0)
        flags |= BINARY32.is_infinite(kept) * OVERFLOW
        flags |= (BINARY32.magnitude(kept).equals(0) & lost) * UNDERFLOW
        flags |= (BINARY32.magnitude(kept).unsigned("<", BINARY32.infinity) & lost) * INEXACT
    return _narrow(precision, exact), flags


@meaning(variants(*_OPERATIONS))
def scalar(variant: list[str], lane: Lane, *operands: int) -> None:
    operation, precision = variant
    sources = operands if operation == "fmadd" else operands[:-1]
    elements = [lane.read(source).field(0, BITS[precision]) for source in sources]
    result, flags = arithmetic(lane, operation, precision, *elements)
    set_flags(lane, lambda: flags)
    lane.write(operands[-1], result)


def _convert(source: str, target: str, value: Word) -> Word:
    if source[0] == "i":
        return floats.from_integer(host_format(target), value, BITS[source])
    if target[0] == "i":
        return floats.to_integer(host_format(source), value, BITS[target])
    resized = floats.resize(host_format(source), host_format(target), widen(source, value))
    return _narrow(target, resized)


def _conversion_flags(source: str, target: str, value: Word, result: Word) -> Word:
    inexact = _convert(target, source, result).unsigned("!=", value)
    if target[0] == "i":
        return inexact * (result.equals(1 << (BITS[target] - 1)) * OVERFLOW | INEXACT)
    form, pattern = host_format(target), widen(target, result)
    flags = inexact * (form.magnitude(pattern).equals(0) * UNDERFLOW | INEXACT)
    flags = form.is_infinite(pattern).choose(INEXACT | OVERFLOW, flags)
    return form.is_nan(pattern).choose(INEXACT | DIVIDE_BY_ZERO, flags)


@meaning(variants("fcnvt"))
def convert(variant: list[str], lane: Lane, operand: int, result: int) -> None:
    _, source, target = variant
    value = lane.read(operand).field(0, BITS[source])
    converted = _convert(source, target, value)
    set_flags(lane, lambda: _conversion_flags(source, target, value, converted))
    lane.write(result, converted)
