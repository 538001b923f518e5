"""Arguments of the wrong type for which the authors' compiler makes sound code.

Their programs have these, so each is a warning, and means what it means to their compiler.
"""

from updown.weave import formats, typed
from updown.weave.check import operators, traps
from updown.weave.check.scope import Scope
from updown.weave.origin import Origin
from updown.weave.typed import Expression
from updown.weave.types import DOUBLE, Kind


def check_dram_address(address: Expression, at: Origin, scope: Scope) -> None:
    if not address.type.local:
        return
    if address.type.element is None or traps.within_variable(address):
        raise at.error("expected a DRAM address, found a place in the scratchpad")
    scope.warn(at, "this local pointer is used as a DRAM address; declare it without 'local'")


def is_scratchpad_address(pointer: Expression, at: Origin, scope: Scope) -> bool:
    """Whether it can stand for one, as any pointer can."""
    if pointer.type.kind is Kind.POINTER and not pointer.type.local:
        scope.warn(at, "this DRAM pointer is used as a scratchpad address; declare it 'local'")
    return pointer.type.kind is Kind.POINTER


def is_event_address(value: Expression, at: Origin, scope: Scope) -> bool:
    if value.type.kind is Kind.POINTER:
        scope.warn(at, "this is no event's name, so its value is used as an event's address")
    return value.type.kind is Kind.POINTER


def starts_run(value: Expression, at: Origin, scope: Scope) -> bool:
    """Thread variables lie in consecutive registers, as operands do."""
    if isinstance(value, typed.Read) and value.variable.is_thread_variable:
        scope.warn(at, "this is no parameter, so it is sent with the thread variables after it")
        return True
    return False


def as_real(value: Expression, at: Origin, scope: Scope) -> Expression:
    if operators.integer_value(value) is None:
        return value
    scope.warn(at, "this integer constant is used as a double")
    return operators.convert(value, DOUBLE)


def printed_constant(conversion: str, value: Expression, at: Origin, scope: Scope) -> str | None:
    """The text of a string that is given for a number, or of an integer given for a string."""
    if conversion.endswith("s") and (number := operators.integer_value(value)) is not None:
        scope.warn(at, f"'{conversion}' is given an integer, which is printed in decimal")
        return str(number)
    if not conversion.endswith("s") and isinstance(value, typed.Text):
        scope.warn(at, f"'{conversion}' is given a string, which is printed as it is")
        return formats.escape(value.text)
    return None
