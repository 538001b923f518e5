"""Gives each variable one type, and refuses values that do not fit where they go."""

from collections.abc import Mapping

from updown.kernels.tree import (
    WRITES,
    Expression,
    Function,
    Statement,
    Type,
    expressions,
    statements,
)

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BITWISE = ("&", "|", "^", "~", "<<", ">>")
_INTEGERS_ONLY = (*_BITWISE, "load", "degree", "common", "turns")
_FIXED = {
    **dict.fromkeys((*COMPARISONS, "not", "bool"), Type.BOOL),
    **dict.fromkeys(("int", "len", "degree", "common", "turns", "~", "<<", ">>"), Type.INT),
    **dict.fromkeys(("/", "float"), Type.FLOAT),
}
_AS_THEIR_OPERANDS = ("and", "or", "min", "max", "&", "|", "^")


def type_of(value: Expression, types: Mapping[str, Type]) -> Type:
    match value.op:
        case "constant":
            return Type[value.name.upper()]
        case "variable":
            return types.get(value.name, Type.BOOL)
        case "load":
            return types[value.name].element
        case "call":
            return value.value.returns or Type.BOOL
        case op if op in _FIXED:
            return _FIXED[op]
    operands = value.operands[value.op == "choose" :]
    greatest = max(type_of(each, types) for each in operands)
    return greatest if value.op in (*_AS_THEIR_OPERANDS, "choose") else max(greatest, Type.INT)


def infer(function: Function) -> Function:
    types = function.types = dict(function.parameters)
    before = None
    while before != types:
        before = dict(types)
        for statement in statements(function.body):
            for name, kind in zip(statement.assigned, _given(statement, types), strict=False):
                types[name] = max(kind, types.get(name, kind))
    _check_assigned(function.body, set(function.parameters))
    for value in expressions(function.body):
        _check_operands(value, types)
    for statement in statements(function.body):
        _check(statement, function)
    return function


def _given(statement: Statement, types: Mapping[str, Type]) -> tuple[Type, ...]:
    if statement.kind == "assign":
        return (type_of(statement.values[0], types),)
    return Type.INT, Type.FLOAT


def _check_assigned(block: list[Statement], known: set[str]) -> None:
    """Only a name that can never have a value is refused."""
    for statement in block:
        for value in statement.values:
            for each in value.walk():
                if each.op == "variable" and each.name not in known:
                    raise each.at.error(f"{each.name} is used before it has a value")
        known.update(statement.assigned)
        if statement.is_loop:
            known.update(name for each in statements(statement.body) for name in each.assigned)
        _check_assigned(statement.body, known)
        _check_assigned(statement.otherwise, known)


def _require_integer(value: Expression, types: Mapping[str, Type], what: str) -> None:
    if type_of(value, types) is Type.FLOAT:
        why = f", since {value.name} holds a float somewhere" * (value.op == "variable")
        advice = "write // to divide integers" if value.op == "/" else "convert it with int()"
        raise value.at.error(f"{what} must be an integer, and this is a float{why}; {advice}")


def _check_operands(value: Expression, types: Mapping[str, Type]) -> None:
    if value.op in _INTEGERS_ONLY:
        what = f"an operand of {value.op}" if value.op in _BITWISE else "an index or a bound"
        for operand in value.operands:
            _require_integer(operand, types, what)
    if value.op == "len" and types[value.name] is Type.SUMS:
        raise value.at.error("a Sums has no length; give add a list for its keys")
    if value.op == "call":
        for operand, (name, kind) in zip(
            value.operands, value.value.parameters.items(), strict=True
        ):
            if kind < Type.FLOAT:
                _require_integer(operand, types, f"{name} of {value.name}")


def _check(statement: Statement, function: Function) -> None:
    kind, values, types = statement.kind, statement.values, function.types
    for each in (part for value in values for part in value.walk()):
        is_ignored = kind == "evaluate" and each is values[0]
        if each.op == "call" and each.value.returns is None and not is_ignored:
            raise each.at.error(f"{each.name} is not annotated as returning a value")
    if kind in ("range", "neighbors", "edges"):
        for value in values:
            _require_integer(value, types, "a bound" if kind == "range" else "a vertex")
    if kind in WRITES:
        name = statement.names[0]
        if kind == "append" and types[name] is not Type.INTS:
            raise statement.at.error("only an Ints can be appended to")
        if kind != "add" and types[name] is Type.SUMS:
            raise statement.at.error("a Sums can only be added to, with add")
        if kind != "append":
            _require_integer(values[0], types, "an index")
        if types[name] is Type.INTS:
            _require_integer(values[-1], types, f"an element of {name}")
    if kind == "return" and values:
        if function.returns is None:
            raise statement.at.error(
                f"to return a value, annotate {function.name} with -> int or -> float"
            )
        if function.returns is not Type.FLOAT:
            _require_integer(values[0], types, f"the result of {function.name}")
