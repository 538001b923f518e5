"""Checks the declarations that produce no code: types, constants and scratchpad variables."""

from updown.weave import constants, limits, syntax, typed, types
from updown.weave.check import operators
from updown.weave.check.expressions import ExpressionChecker
from updown.weave.check.scope import Scope
from updown.weave.origin import Origin
from updown.weave.types import Kind, Type


def _define_type(name: str, kind: Type, at: Origin, scope: Scope) -> None:
    if name in scope.types:
        raise at.error(f"the type '{name}' is defined twice")
    scope.types[name] = kind


def define_alias(alias: syntax.Declarator, scope: Scope) -> None:
    if alias.type.const:
        raise alias.at.error("a typedef cannot be const; put 'const' on the variables")
    _define_type(alias.name, scope.type_of(alias), alias.at, scope)


def define_enumeration(written: syntax.Enumeration, scope: Scope) -> None:
    if written.name:
        _define_type(written.name, types.LONG, written.at, scope)
    value = -1
    for name, given in written.members:
        with scope.declaring(name.name):
            value = ExpressionChecker(scope).constant(given, "its value") if given else value + 1
            scope.declare(name.name, operators.literal(value, name.at), name.at)


def define_record(record: syntax.Record, scope: Scope) -> None:
    """Pointers are left untyped until `type_pointers`, so that they can point to any record."""
    if not 1 <= len(record.fields) <= limits.FIELDS:
        raise record.at.error(f"'{record.name}' must have 1 to {limits.FIELDS} fields")
    fields: dict[str, tuple[int, Type]] = {}
    size = 0
    for field in record.fields:
        if field.name in fields:
            raise field.at.error(f"'{record.name}' already has a field '{field.name}'")
        if field.value is not None:
            raise field.at.error("a field cannot have an initialiser")
        element = types.pointer_to(None, False) if field.pointer else scope.type_of(field)
        offset, kind = 0 if record.union else size, _field_type(field, element, scope)
        fields[field.name] = offset, kind
        size = max(size, offset + kind.size)
    if size >> limits.RECORD_BITS:
        raise record.at.error(f"'{record.name}' passes the limit of 2^{limits.RECORD_BITS} bytes")
    kind = Type(Kind.RECORD, record.name, size, union=record.union, fields=fields)
    _define_type(record.name, kind, record.at, scope)


def type_pointers(record: syntax.Record, scope: Scope) -> None:
    fields = scope.types[record.name].fields
    for field in record.fields:
        if field.pointer:
            kind = _field_type(field, scope.type_of(field), scope)
            fields[field.name] = fields[field.name][0], kind


def _field_type(field: syntax.Declarator, element: Type, scope: Scope) -> Type:
    length = _length(field, scope, least=0)  # Padding may come to nothing.
    if length is None:
        return element
    return Type(Kind.ARRAY, "array", element.size * length, element=element)


def _length(declarator: syntax.Declarator, scope: Scope, least: int = 1) -> int | None:
    if declarator.length is None:
        return None
    length = ExpressionChecker(scope).constant(declarator.length, "the length of an array")
    if length < least:
        raise declarator.length.at.error(f"an array needs at least 1 element, not {length}")
    return length


def constant(declarator: syntax.Declarator, scope: Scope) -> typed.Constant:
    at, name = declarator.at, declarator.name
    kind = scope.type_of(declarator)
    if not declarator.type.const or declarator.value is None or declarator.length:
        raise at.error(f"at file level, '{name}' must be 'local', or 'const' with a value")
    if kind.kind not in (Kind.INTEGER, Kind.REAL):
        raise at.error(f"a constant must be an integer or a real, not a {kind}")
    result = operators.convert(ExpressionChecker(scope).value(declarator.value), kind)
    if not isinstance(result, typed.Constant):
        raise declarator.value.at.error(f"the value of '{name}' must be a constant expression")
    value = result.value
    if isinstance(value, int):
        value = constants.signed(value) if kind.signed else value & constants.WORD_MASK
    return typed.Constant(at, kind, value, declared=True)


def storage(declarator: syntax.Declarator, scope: Scope, per_thread: bool) -> typed.Storage:
    at = declarator.at
    if declarator.value is not None or declarator.type.const:
        raise at.error("an array or scratchpad variable cannot be const or be initialised")
    kind, length = scope.type_of(declarator), _length(declarator, scope)
    return typed.Storage(at, declarator.name, kind, length, per_thread)


def static_assert(written: syntax.StaticAssert, scope: Scope, *notes: str) -> None:
    if not ExpressionChecker(scope).constant(written.condition, "the condition"):
        reason = f": {written.message}" if written.message else ""
        raise written.at.error(f"static assertion failed{reason}", *notes)
