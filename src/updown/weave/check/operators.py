"""The typing rules of operators and conversions, with the folding of constant expressions."""

import operator
from collections.abc import Callable

from updown.weave import constants, reals, types
from updown.weave.origin import Origin
from updown.weave.typed import Choice, Compare, Constant, Expression, Not, Operation
from updown.weave.types import BF16, BITS, DOUBLE, LONG, Kind, Type

_INTEGER_OPS = {"+": "add", "-": "sub", "*": "mul", "/": "div", "%": "mod"}
_BIT_OPS = {"&": "and", "|": "or", "^": "xor", "<<": "sl", ">>": "sr"}
_CONDITIONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_REAL_FOLDS: dict[str, Callable[[float, float], float]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}


def literal(value: int | float, at: Origin) -> Constant:
    return Constant(at, DOUBLE if isinstance(value, float) else types.integer(value < 0), value)


def integer_value(expression: Expression) -> int | None:
    if isinstance(expression, Constant) and isinstance(expression.value, int):
        return expression.value
    return None


def truth(expression: Expression) -> bool | None:
    """Whether a constant condition holds; None if it is not constant."""
    if not isinstance(expression, Constant):
        return None
    return reals.bits_of(expression.value, expression.type) != 0


def in_range(expression: Expression) -> Expression:
    if isinstance(expression, Constant):
        value = expression.value
        if isinstance(value, int) and not -(1 << 63) <= value < 1 << 64:
            raise expression.at.error("this constant does not fit 64 bits")
    return expression


def apply(op: str, kind: Type, first: Expression, *others: Expression | int) -> Operation:
    """An operation at the position of its first argument."""
    rest = [literal(each, first.at) if isinstance(each, int) else each for each in others]
    return Operation(first.at, kind, op, [first, *rest])


def unary(symbol: str, operand: Expression, at: Origin) -> Expression:
    kind = operand.type
    if (value := integer_value(operand)) is not None:
        return _folded(constants.unary(symbol, value), at, operand)
    if symbol == "!":
        return Not(at, types.integer(kind.signed), operand)
    if symbol == "~":
        return Operation(at, BITS if kind.real else kind, "xor", [operand, literal(-1, at)])
    if isinstance(operand, Constant):
        return Constant(at, kind, -operand.value, operand.declared)
    if kind.real:
        return Operation(at, kind, "xor", [operand, literal(1 << (8 * kind.size - 1), at)])
    return Operation(at, LONG, "sub", [literal(0, at), operand])


def binary(symbol: str, left: Expression, right: Expression, at: Origin) -> Expression:
    a, b = integer_value(left), integer_value(right)
    if a is not None and b is not None:
        return _folded(constants.binary(symbol, a, b, at), at, left, right)
    left, right = in_range(left), in_range(right)
    if symbol in _BIT_OPS:
        return _bitwise(symbol, left, right, at)
    if left.type.real or right.type.real:
        return _real_binary(symbol, left, right, at)
    signed = left.type.signed or right.type.signed
    if symbol in _CONDITIONS:
        suffix = "" if signed or symbol in ("==", "!=") else "u"
        return Compare(at, types.integer(signed), _CONDITIONS[symbol] + suffix, left, right)
    op = _INTEGER_OPS[symbol]
    if op in ("div", "mod") and b is not None:
        if b == 0:
            raise at.error("division by zero")
        if not left.type.signed and (shift := constants.exact_log2(b)) is not None:
            op, operand = ("sar", shift) if op == "div" else ("and", b - 1)
            return Operation(at, _result_type(left, right), op, [left, literal(operand, at)])
    return Operation(at, _result_type(left, right), op, [left, right])


def _folded(value: int, at: Origin, *operands: Expression) -> Constant:
    declared = [each.type for each in operands if isinstance(each, Constant) and each.declared]
    signed = value < 0 or any(kind.signed for kind in declared)
    return Constant(at, types.integer(signed), value, bool(declared))


def _result_type(left: Expression, right: Expression) -> Type:
    signed = left.type.signed or right.type.signed
    return left.type.with_sign(signed) if left.type.kind is Kind.POINTER else types.integer(signed)


def _bitwise(symbol: str, left: Expression, right: Expression, at: Origin) -> Expression:
    on_bits = left.type.real or left.type.kind is Kind.BITS
    if right.type.real and (not on_bits or symbol in ("<<", ">>")):
        raise at.error(f"the right operand of '{symbol}' cannot be a {right.type}")
    op = "sar" if symbol == ">>" and left.type.signed else _BIT_OPS[symbol]
    return Operation(at, BITS if on_bits else _result_type(left, right), op, [left, right])


def _common_real(left: Expression, right: Expression) -> Type:
    """The wider floating-point type. A literal takes the type of the other operand."""
    candidates = [each for each in (left, right) if each.type.real]
    firm = [each for each in candidates if not isinstance(each, Constant) or each.declared]
    return max((each.type for each in firm or candidates), key=lambda kind: kind.size)


def _real_binary(symbol: str, left: Expression, right: Expression, at: Origin) -> Expression:
    if symbol == "%":
        raise at.error("'%' does not apply to floating-point values")
    kind = _common_real(left, right)
    left, right = convert(left, kind), convert(right, kind)
    if isinstance(left, Constant) and isinstance(right, Constant):
        if symbol in _CONDITIONS:
            return literal(int(constants.COMPARISONS[symbol](left.value, right.value)), at)
        if symbol != "/" or right.value:
            value = reals.rounded(_REAL_FOLDS[symbol](left.value, right.value), kind)
            return Constant(at, kind, value, left.declared or right.declared)
    if symbol not in _CONDITIONS:
        return real_operation(f"f{_INTEGER_OPS[symbol]}", kind, [left, right], at)
    # The machine cannot compare reals, so test the sign of the difference.
    difference = left if truth(right) is False else real_operation("fsub", kind, [left, right], at)
    if kind.size < 8:
        difference = apply("sl", LONG, difference, 64 - 8 * kind.size)
    return Compare(at, LONG, _CONDITIONS[symbol], difference, literal(0, at))


def real_operation(op: str, kind: Type, arguments: list[Expression], at: Origin) -> Expression:
    return Operation(at, kind, f"{op}.{_format(kind)}", arguments)


def _format(kind: Type) -> str:
    """As the machine's mnemonics name it."""
    return "b16" if kind == BF16 else str(8 * kind.size) if kind.real else "i64"


def common_type(left: Expression, right: Expression) -> Type:
    """The type of a choice between two values."""
    if left.type.real or right.type.real:
        return _common_real(left, right)
    return (
        _result_type(left, right) if left.type.kind is Kind.POINTER else _result_type(right, left)
    )


def choice(condition: Expression, chosen: Expression, other: Expression, at: Origin) -> Expression:
    kind = common_type(chosen, other)
    chosen, other = convert(chosen, kind), convert(other, kind)
    if isinstance(chosen, Constant) and isinstance(other, Constant):
        holds = truth(condition)
        if holds is not None:
            return chosen if holds else other
    return Choice(at, kind, condition, chosen, other)


def convert(value: Expression, kind: Type) -> Expression:
    """The value as a variable of that type would hold it. Integers and pointers do not change."""
    source = value.type
    if not (source.real or kind.real) or source == kind:
        return value
    if source.kind is Kind.BITS:
        return apply("copy", kind, value)
    if isinstance(value, Constant):
        return _convert_constant(value, kind)
    if DOUBLE not in (source, kind) and not (source.real and kind.real):
        value = convert(value, DOUBLE)  # Only a double converts to and from 64 bits.
    return apply(f"fcnvt.{_format(value.type)}.{_format(kind)}", kind, value)


def require_kind(value: Expression, kind: Type, at: Origin, where: str = "") -> None:
    """An `explicit` place takes a real for an integer, or the reverse, only by a cast."""
    if not kind.explicit or value.type.real == kind.real:
        return
    if isinstance(value, Constant) and kind.real:
        return
    raise at.error(f"expected a {kind}{where}, found a {value.type}; cast it if that is meant")


def cast(value: Expression, kind: Type, at: Origin) -> Expression:
    """Unlike an assignment, a cast to a narrow integer cuts and extends as in C."""
    value = convert(value, kind)
    spare = 64 - 8 * kind.size if kind.kind is Kind.INTEGER else 0
    if isinstance(value, Constant) and kind.kind is not Kind.POINTER:
        number = value.value
        if isinstance(number, int):
            number <<= spare
            number = (constants.signed(number) if kind.signed else number % (1 << 64)) >> spare
        return Constant(at, kind, number, declared=True)
    if not spare:
        return Operation(at, kind, "copy", [value])
    if kind.signed:
        return apply("sar", kind, apply("sl", kind, value, spare), spare)
    return apply("and", kind, value, constants.WORD_MASK >> spare)


def _convert_constant(constant: Constant, kind: Type) -> Constant:
    value = constant.value
    if kind.real:
        number = float(constants.signed(value)) if isinstance(value, int) else value
        return Constant(constant.at, kind, reals.rounded(number, kind), constant.declared)
    if not -(2.0**63) <= value < 2.0**63:
        raise constant.at.error(f"{value:g} does not fit an integer")
    return literal(int(value), constant.at)


def convert_for_element(value: Expression, kind: Type) -> Expression:
    """A store copies the bits between integers and reals, unless an integer is constant."""
    converts = kind.real and (value.type.real or isinstance(value, Constant))
    return convert(value, kind) if converts else value
