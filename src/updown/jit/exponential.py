"""e to a power, in integer arithmetic, since C libraries differ in its last bit.

The power is 2^(whole + fraction), and the Taylor series gives 2^fraction to about 120 bits. That is
rounded once, to the nearest value of the format.
"""

from decimal import Decimal, localcontext
from functools import cache
from math import factorial
from typing import Any

from llvmlite import ir

from updown.jit.words import I64, Word

_I128, _I256 = ir.IntType(128), ir.IntType(256)
_POINT = 126  # Bits after the point, which leaves room for values below 4.
_LOG_POINT = 190  # The same for log2(e), whose error the argument multiplies.
_TERMS = 31
_SATURATED_EXPONENT = 10  # From 2^10 on, the power is infinity or zero in every format.


def exponential(pattern: Word, bits: int, fraction_bits: int) -> Word:
    """For the bit pattern of a real that is not NaN. It raises none of the host's exceptions."""
    builder, name = pattern.builder, f"exponential{bits}"
    if name not in builder.module.globals:
        function = ir.Function(builder.module, ir.FunctionType(I64, [I64]), name)
        function.linkage = "internal"
        function.attributes.add("noinline")
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(_exponential(Word(body, function.args[0]), bits, fraction_bits).value)
    return Word(builder, builder.call(builder.module.globals[name], [pattern.value]))


def _exponential(pattern: Word, bits: int, fraction_bits: int) -> Word:
    bias = (1 << (bits - fraction_bits - 2)) - 1
    whole, fraction = _times_log2_e(pattern, bits, fraction_bits, bias)
    significand = _two_to_the(pattern.builder, fraction)

    exponent = whole + bias
    kept = exponent.signed(">", 0).choose(exponent, 1)  # A subnormal result loses more bits.
    halves = significand >> (kept - exponent + (62 - fraction_bits))
    # The leading bit, and a carry out of rounding, add themselves to the exponent.
    result = ((kept - 1) << fraction_bits) + ((halves + 1) >> 1)
    return result.at_most((2 * bias + 1) << fraction_bits)


def _times_log2_e(pattern: Word, bits: int, fraction_bits: int, bias: int) -> tuple[Word, Any]:
    """The floor of the product, and what is left of it."""
    builder = pattern.builder
    magnitude = pattern.field(0, bits - 1).at_most((bias + _SATURATED_EXPONENT) << fraction_bits)
    significand = magnitude.field(0, fraction_bits) | (1 << fraction_bits)
    shift = (magnitude >> fraction_bits) * -1 + (_LOG_POINT - _POINT + bias + fraction_bits)
    product = builder.mul(builder.zext(significand.value, _I256), _I256(_constants()[0]))
    product = builder.lshr(product, builder.zext(shift.at_most(255).value, _I256))
    product = builder.select(pattern.field(bits - 1, 1).as_bit(), builder.neg(product), product)
    whole = builder.trunc(builder.ashr(product, _I256(_POINT)), I64)
    return Word(builder, whole), builder.and_(product, _I256((1 << _POINT) - 1))


def _two_to_the(builder: Any, fraction: Any) -> Word:
    """The first 64 bits."""
    highest, *lower = reversed(_constants()[1])
    total = _I128(highest)
    for coefficient in lower:
        product = builder.lshr(builder.mul(builder.zext(total, _I256), fraction), _I256(_POINT))
        total = builder.add(builder.trunc(product, _I128), _I128(coefficient))
    return Word(builder, builder.trunc(builder.lshr(total, _I128(_POINT - 63)), I64))


@cache
def _constants() -> tuple[int, list[int]]:
    """log2(e), and the coefficients of the series."""
    with localcontext(prec=80):
        ln2 = Decimal(2).ln()
        series = [int(ln2**n * 2**_POINT / factorial(n)) for n in range(_TERMS)]
        return int(2**_LOG_POINT / ln2), series
