"""Floating-point arithmetic on bit patterns, with the same results on every host."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

from llvmlite import ir

from updown._core import FLOAT_EXCEPTIONS
from updown.jit.exponential import exponential
from updown.jit.lane import Lane
from updown.jit.words import I32, I64, Word

INEXACT, UNDERFLOW, OVERFLOW, DIVIDE_BY_ZERO, INVALID = (1 << bit for bit in range(5))


@dataclass(frozen=True)
class Format:
    bits: int
    fraction_bits: int
    llvm_type: Any

    @property
    def sign(self) -> int:
        return 1 << (self.bits - 1)

    @property
    def infinity(self) -> int:
        return self.sign - (1 << self.fraction_bits)

    @property
    def quiet(self) -> int:
        return 1 << (self.fraction_bits - 1)

    def magnitude(self, pattern: Word) -> Word:
        return pattern & (self.sign - 1)

    def is_nan(self, pattern: Word) -> Word:
        return self.magnitude(pattern).unsigned(">", self.infinity)

    def is_infinite(self, pattern: Word) -> Word:
        return self.magnitude(pattern).equals(self.infinity)

    def is_greater(self, left: Word, right: Word) -> Word:
        return left.from_bit(left.builder.fcmp_ordered(">", self.real(left), self.real(right)))

    def real(self, pattern: Word) -> Any:
        builder = pattern.builder
        return builder.bitcast(builder.trunc(pattern.value, ir.IntType(self.bits)), self.llvm_type)

    def pattern(self, builder: Any, real: Any) -> Word:
        return Word(builder, builder.zext(builder.bitcast(real, ir.IntType(self.bits)), I64))


BINARY64 = Format(64, 52, ir.DoubleType())
BINARY32 = Format(32, 23, ir.FloatType())


def _call(builder: Any, name: str, result: Any, argument: Any) -> Any:
    module = builder.module
    if name not in module.globals:
        ir.Function(module, ir.FunctionType(result, [argument.type]), name)
    return builder.call(module.globals[name], [argument])


def compute(form: Format, operation: str, *operands: Word) -> Word:
    """Apply fadd, fsub, fmul, fdiv, fsqrt or fexp."""
    builder = operands[0].builder
    reals = [form.real(operand) for operand in operands]
    if operation == "fsqrt":
        real = _call(builder, f"llvm.sqrt.f{form.bits}", form.llvm_type, *reals)
    elif operation == "fexp":
        power = exponential(operands[0], form.bits, form.fraction_bits)
        return form.is_nan(operands[0]).choose(operands[0] | form.quiet, power)
    else:
        real = getattr(builder, operation)(*reals)

    # Which NaN comes out differs between processors, and between them and LLVM's folding.
    nan: Word | int = form.sign | form.infinity | form.quiet
    for operand in reversed(operands):
        nan = form.is_nan(operand).choose(operand | form.quiet, nan)
    result = form.pattern(builder, real)
    return form.is_nan(result).choose(nan, result)


def with_flags(lane: Lane, calculate: Callable[..., Word], *operands: Word) -> tuple[Word, Word]:
    """The result, and the IEEE exceptions that the host raised while calculating it."""
    builder = lane.builder
    everything = ir.Constant(I32, sum(FLOAT_EXCEPTIONS))
    _call(builder, "feclearexcept", I32, everything)
    result = _opaque(calculate(*map(_opaque, operands)))
    raised = Word(builder, builder.zext(_call(builder, "fetestexcept", I32, everything), I64))
    flags = ((raised & host).choose(1 << bit, 0) for bit, host in enumerate(FLOAT_EXCEPTIONS))
    return result, reduce(Word.__or__, flags)


def exponential_flags(form: Format, operand: Word, result: Word) -> Word:
    """Those of IEEE 754. Only zeros and infinities have exact powers."""
    underflow = result.unsigned("<", 1 << form.fraction_bits) * UNDERFLOW
    flags = underflow | form.is_infinite(result) * OVERFLOW | INEXACT
    exact = form.magnitude(operand).equals(0) | form.is_infinite(operand)
    signalling = (operand & form.quiet).equals(0)
    return form.is_nan(operand).choose(signalling * INVALID, exact.choose(0, flags))


def _opaque(word: Word) -> Word:
    """The same value, which LLVM can neither fold nor move past a call."""
    signature = ir.FunctionType(I64, [I64])
    return Word(word.builder, word.builder.asm(signature, "", "=r,0,~{memory}", [word.value], True))


def to_integer(form: Format, pattern: Word, bits: int) -> Word:
    """Truncate; NaN and anything out of range give the most negative integer."""
    builder, real = pattern.builder, form.real(pattern)
    limit = 2.0 ** (bits - 1)
    fits = builder.and_(
        builder.fcmp_ordered(">=", real, ir.Constant(form.llvm_type, -limit)),
        builder.fcmp_ordered("<", real, ir.Constant(form.llvm_type, limit)),
    )
    whole = Word(builder, builder.fptosi(real, I64))
    return pattern.from_bit(fits).choose(whole, 1 << (bits - 1)).field(0, bits)


def from_integer(form: Format, value: Word, bits: int) -> Word:
    builder = value.builder
    return form.pattern(builder, builder.sitofp(value.sign_extended(bits).value, form.llvm_type))


def resize(source: Format, target: Format, pattern: Word) -> Word:
    if source is target:
        return pattern
    builder = pattern.builder
    convert = builder.fpext if target.bits > source.bits else builder.fptrunc
    return target.pattern(builder, convert(source.real(pattern), target.llvm_type))
