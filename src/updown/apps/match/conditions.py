"""Reads one line of a pattern's `where`. Python's parser gives the tree; nothing is executed."""

import ast
import struct
from collections.abc import Callable
from itertools import combinations, pairwise

from updown.apps.match.pattern import Comparison, Constant, Expression, Operation, Variable
from updown.errors import InputError
from updown.graphs.wording import quoted
from updown.records.values import to_word

_MAX_CHARACTERS = 300

_COMPARISONS = {ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<="}
_MIRRORED = {ast.Gt: "<", ast.GtE: "<="}
_ARITHMETIC = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*"}
_SECONDS = {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1}
_NUMBERS = {"unsigned", "integer", "decimal"}
_TIMES = {
    ("date", "+", "duration"): "date",
    ("duration", "+", "date"): "date",
    ("date", "-", "duration"): "date",
    ("date", "-", "date"): "duration",
    ("duration", "+", "duration"): "duration",
    ("duration", "-", "duration"): "duration",
}
_WORDS = {"text": "text", "date": "a date", "duration": "a duration such as days(7)"}

# It takes its kind from what it meets.
Literal = int | float | str
Lookup = Callable[[str, str | None], Variable]


def constant(literal: Literal, like: Variable | None, day_first: bool = False) -> Constant:
    """What a literal stands for beside the variable `like`."""
    if isinstance(literal, str):
        kind = like.kind if like else "date"
        if not literal.strip(" "):
            raise InputError("an empty constant matches nothing, since an empty field has no value")
        try:
            text = (like.prefix if like else "") + literal.strip(" ")
            word = to_word(kind, text.encode(), day_first=day_first)
        except ValueError as problem:
            raise InputError(f"{quoted(literal)} {problem}") from None
    elif isinstance(literal, float):
        if abs(literal) > 1e300:
            raise InputError("a number is beyond 1e300")
        kind, word = "decimal", struct.unpack("<q", struct.pack("<d", literal + 0.0))[0]
    else:
        unsigned = like is not None and like.kind == "unsigned" and literal >= 0
        kind, word = "unsigned" if unsigned else "integer", literal
        if not -(2**63) <= literal < 2 ** (63 + unsigned):
            raise InputError(f"{literal} does not fit in 64 bits")
    return Constant((word + 2**63) % 2**64 - 2**63, kind)


class ConditionReader:
    """`lookup` gives the variable of a name, or of its attribute."""

    def __init__(self, lookup: Lookup, day_first: bool) -> None:
        self._lookup, self._day_first = lookup, day_first

    def comparisons(self, text: str) -> list[Comparison]:
        match _parse(text):
            case ast.Call(ast.Name("distinct"), [_, _, *_] as values, []):
                return [self._compare("!=", *pair) for pair in combinations(values, 2)]
            case ast.Compare(first, signs, rest):
                pairs = pairwise([first, *rest])
                return [self._link(sign, *pair) for sign, pair in zip(signs, pairs, strict=True)]
        raise InputError("a condition is one comparison or chain of them, or distinct(a, b, ...)")

    def variable(self, text: str) -> Variable:
        if isinstance(value := self._value(_parse(text)), Variable):
            return value
        raise InputError("it is neither a vertex nor an attribute")

    def _link(self, sign: ast.cmpop, left: ast.expr, right: ast.expr) -> Comparison:
        if type(sign) in _MIRRORED:
            written = self._compare(_MIRRORED[type(sign)], left, right)
            return Comparison(written.operator, written.right, written.left)
        if type(sign) not in _COMPARISONS:
            raise InputError("the comparisons are ==, !=, <, <=, > and >=")
        return self._compare(_COMPARISONS[type(sign)], left, right)

    def _compare(self, operator: str, left: ast.expr, right: ast.expr) -> Comparison:
        given = self._value(left), self._value(right)
        a, b = self._beside(*given), self._beside(*given[::-1])
        if _described(a) != _described(b):
            raise InputError(f"it compares {_described(a)} with {_described(b)}")
        if a.kind == "text" and "<" in operator:
            raise InputError("text has no order; it can be compared with == and != only")
        if (
            len({each.prefix for each in (a, b) if isinstance(each, Variable)}) > 1
            and operator == "=="
        ):
            raise InputError("IDs with different prefixes are never equal")
        return Comparison(operator, a, b)

    def _beside(self, value: Expression | Literal, other: object = None) -> Expression:
        if isinstance(value, Expression):
            return value
        return constant(value, other if isinstance(other, Variable) else None, self._day_first)

    def _value(self, node: ast.expr) -> Expression | Literal:
        match node:
            case ast.Constant(int() | float() | str() as value) if not isinstance(value, bool):
                return value
            case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as value)):
                return -value
            case ast.Name(name):
                return self._lookup(name, None)
            case ast.Attribute(ast.Name(name), attribute):
                return self._lookup(name, attribute)
            case ast.Subscript(ast.Name(name), ast.Constant(str() as attribute)):
                return self._lookup(name, attribute)
            case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
                return _arithmetic(_ARITHMETIC[type(sign)], *self._operands([left, right]))
            case ast.Call(ast.Name("miles"), arguments, []):
                operands = self._operands(arguments)
                if len(operands) != 4 or any(each.kind not in _NUMBERS for each in operands):
                    raise InputError("miles takes four numbers: a latitude and a longitude, twice")
                return Operation("miles", operands, "decimal")
            case ast.Call(ast.Name(unit), [amount], []) if unit in _SECONDS:
                count = self._value(amount)
                if not isinstance(count, int | float) or abs(count) > 1e12:
                    raise InputError(f"{unit} takes a number, of at most 1e12")
                return Constant(round(count * _SECONDS[unit]), "duration")
        raise InputError(
            f"{quoted(ast.unparse(node))} is not a value; a value has names, attributes, numbers,"
            f" quoted text, +, -, *, miles, {', '.join(_SECONDS)}"
        )

    def _operands(self, nodes: list[ast.expr]) -> tuple[Expression, ...]:
        return tuple(self._beside(self._value(node)) for node in nodes)


def _parse(text: str) -> ast.expr:
    if len(text) > _MAX_CHARACTERS:
        raise InputError(f"it is longer than {_MAX_CHARACTERS} characters")
    try:
        return ast.parse(" ".join(text.splitlines()).strip(), mode="eval").body
    except (SyntaxError, ValueError):
        raise InputError(
            "it cannot be read; conditions look like a.size >= 10, a == b or a.date < '2024-12-31'"
        ) from None


def _arithmetic(operator: str, left: Expression, right: Expression) -> Operation:
    kinds = {left.kind, right.kind}
    if kinds <= _NUMBERS:
        kind = "decimal" if "decimal" in kinds else "integer"
    elif not (kind := _TIMES.get((left.kind, operator, right.kind), "")):
        hint = "; a date moves by a duration such as days(7)" * ("date" in kinds)
        raise InputError(f"{operator} cannot take {_described(left)} and {_described(right)}{hint}")
    return Operation(operator, (left, right), kind)


def _described(value: Expression) -> str:
    return _WORDS.get(value.kind, "a number")
