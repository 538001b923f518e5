"""Warns where the dialect's rules for signs and stores give what a C programmer would not expect.

Mixing signed and unsigned values is everywhere in correct programs, and matters only from 2^63
up. So a warning needs a value that is likely to be that large: a hash, or such a constant.
"""

from updown.weave import typed
from updown.weave.check.operators import integer_value
from updown.weave.check.scope import Scope
from updown.weave.constants import exact_log2
from updown.weave.origin import Origin
from updown.weave.types import Kind

_ORDERINGS = ("<", "<=", ">", ">=")
_UNSIGNED_FORMS = {"/": "udiv", "%": "umod"}


def is_wide(value: typed.Expression) -> bool:
    if isinstance(value, typed.Operation):
        return value.op in ("hash", "hashl")
    if isinstance(value, typed.Read):
        return value.variable.wide
    return not 0 <= (integer_value(value) or 0) < 1 << 63


def _is_wide_unsigned(value: typed.Expression) -> bool:
    return not value.type.signed and is_wide(value)


def check_signs(
    symbol: str, left: typed.Expression, right: typed.Expression, at: Origin, scope: Scope
) -> None:
    if symbol not in _ORDERINGS and symbol not in _UNSIGNED_FORMS:
        return
    number = integer_value(right)
    if left.type.real or right.type.real or None not in (number, integer_value(left)):
        return
    wide = _is_wide_unsigned(left) or _is_wide_unsigned(right)
    signed = left.type.signed or right.type.signed
    if symbol in _UNSIGNED_FORMS:
        if wide and not (symbol == "%" and number and exact_log2(number) is not None):
            scope.warn(
                at,
                f"'{symbol}' reads an unsigned value of 2^63 or more as negative;"
                f" use {_UNSIGNED_FORMS[symbol]}()",
            )
    elif wide and signed:
        scope.warn(
            at,
            "this comparison is signed, since one operand is, so it reads an unsigned value of"
            " 2^63 or more as negative; cast one operand to the other's type",
        )
    elif number == 0 and not signed and symbol in ("<", ">=") and not (at.use or right.at.use):
        # A macro may be meant for other types or settings too.
        outcome = "false" if symbol == "<" else "true"
        scope.warn(at, f"an unsigned value is never negative, so this is always {outcome}")


def check_store(target: typed.Element, value: typed.Expression, at: Origin, scope: Scope) -> None:
    """The other way round is how a real gets into a message, and pointers are often untyped."""
    computed = value.type.kind is Kind.INTEGER and integer_value(value) is None
    if computed and target.type.real and (place := within_variable(target.pointer)):
        scope.warn(
            at,
            f"storing into '{place[0].name}' copies this integer's bits;"
            f" cast it to {target.type} to convert it",
        )


def check_conversion(conversion: str, value: typed.Expression, at: Origin, scope: Scope) -> None:
    """`%lx` of a real and `%lf` of an operand are how programs show bits on purpose."""
    if conversion[-1] in "diu" and value.type.real:
        scope.warn(at, f"'{conversion}' prints the bits of this {value.type}; use '%f'")
    elif conversion[-1] in "feg" and "l" not in conversion and value.type.kind is Kind.INTEGER:
        scope.warn(at, f"'{conversion}' reads this integer's bits as a real; cast it to double")


def check_words(pointer: typed.Expression, count: typed.Expression, scope: Scope) -> None:
    """A block of words must not run on into the next variable."""
    words, place = integer_value(count), within_variable(pointer)
    if words and place and place[1] + 8 * words > place[0].size:
        storage, offset = place
        scope.warn(
            count.at,
            f"this block ends at byte {offset + 8 * words} of '{storage.name}',"
            f" which has {storage.size}",
        )


def within_variable(pointer: typed.Expression) -> tuple[typed.Storage, int] | None:
    """The scratchpad variable into which it evidently points, and the offset there."""
    match pointer:
        case typed.Address():
            return pointer.storage, 0
        case typed.Operation(op="add", arguments=[base, typed.Constant(value=int(step))]):
            place = within_variable(base)
            return place and (place[0], place[1] + step)
    return None
