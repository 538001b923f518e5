"""Built-in functions that have bodies, and are inlined like the program's own."""

from updown.weave import typed
from updown.weave.check import operators
from updown.weave.check.operators import binary, integer_value, literal
from updown.weave.constants import WORD_MASK, exact_log2
from updown.weave.origin import Origin
from updown.weave.typed import Expression
from updown.weave.types import UNSIGNED, Type


def _variable(kind: Type, at: Origin, assigned: bool = False) -> typed.Read:
    return typed.Read(at, kind, typed.Variable("", kind, assigned=assigned))


def _call(
    arguments: list[tuple[typed.Read, Expression]], body: list[typed.Statement], result: Expression
) -> typed.Call:
    at, parameters = result.at, [parameter.variable for parameter, _ in arguments]
    function = typed.Routine(at, "", result.type, parameters, 0, [*body, typed.Return(at, result)])
    return typed.Call(at, result.type, function, [value for _, value in arguments])


def extreme(better: str, first: Expression, second: Expression, at: Origin) -> Expression:
    """`T min(T a, T b) { if (b < a) { a = b; } return a; }`, or its mirror."""
    kind = operators.common_type(first, second)
    first, second = operators.convert(first, kind), operators.convert(second, kind)
    if isinstance(first, typed.Constant) and isinstance(second, typed.Constant):
        return operators.choice(binary(better, second, first, at), second, first, at)
    a, b = _variable(kind, at, assigned=True), _variable(kind, at)
    replace = typed.If(at, [(binary(better, b, a, at), [typed.Assign(at, a, b)])], [])
    return _call([(a, first), (b, second)], [replace], a)


def unsigned_division(
    symbol: str, dividend: Expression, divisor: Expression, at: Origin
) -> Expression:
    """The machine divides only signed numbers, so halve the dividend and correct the quotient."""
    top, bottom = integer_value(dividend), integer_value(divisor)
    if bottom == 0:
        raise at.error("division by zero")
    if top is not None and bottom is not None:
        return literal(divmod(top & WORD_MASK, bottom & WORD_MASK)[symbol == "%"], at)
    if bottom is not None and (shift := exact_log2(bottom)) is not None:
        op, operand = ("sr", shift) if symbol == "/" else ("and", bottom - 1)
        return operators.apply(op, UNSIGNED, dividend, operand)
    a, b, quotient, rest = (_variable(UNSIGNED, at) for _ in range(4))
    zero, one = literal(0, at), literal(1, at)
    estimate = binary("<<", binary("/", binary(">>", a, one, at), b, at), one, at)
    is_huge = typed.Compare(at, UNSIGNED, "lt", b, zero)
    result, correction = (quotient, one) if symbol == "/" else (rest, b)
    corrected = binary("+" if symbol == "/" else "-", result, correction, at)
    body: list[typed.Statement] = [
        typed.Assign(at, quotient, typed.Choice(at, UNSIGNED, is_huge, zero, estimate)),
        typed.Assign(at, rest, binary("-", a, binary("*", quotient, b, at), at)),
        typed.If(at, [(binary(">=", rest, b, at), [typed.Assign(at, result, corrected)])], []),
    ]
    return _call([(a, dividend), (b, divisor)], body, result)
