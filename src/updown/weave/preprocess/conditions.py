"""The conditions of `#if` and `#elif`."""

import re
from collections.abc import Iterator

from updown.weave import constants, syntax
from updown.weave.parse.expressions import ExpressionParser
from updown.weave.preprocess.macros import Macros
from updown.weave.tokens import Token, token_at


def holds(directive: Token, tokens: list[Token], macros: Macros) -> bool:
    expanded = [_as_literal(token) for token in macros.expand(_resolve_defined(tokens, macros))]
    parser = ExpressionParser([*expanded, token_at("end", "", True, directive.at)])
    condition = parser.expression()
    if parser.token.kind != "end":
        raise parser.unexpected("the end of the condition")
    try:
        return _evaluate(condition) != 0
    except RecursionError:
        raise directive.at.error("this condition nests too deeply") from None


def _resolve_defined(tokens: list[Token], macros: Macros) -> Iterator[Token]:
    remaining = iter(tokens)
    for token in remaining:
        if token.text != "defined":
            yield token
            continue
        name = next(remaining, None)
        if name and name.text == "(":
            name = next(remaining, None)
            name = name if next(remaining, token).text == ")" else None
        if name is None or name.kind != "name":
            raise token.at.error("expected 'defined NAME' or 'defined(NAME)'")
        yield token_at("number", str(int(name.text in macros)), True, token.at)


def _as_literal(token: Token) -> Token:
    """Conditions follow C: a name left over is 0, and numbers may be octal or have suffixes."""
    if token.kind not in ("name", "number"):
        return token
    text = "0" if token.kind == "name" else token.text.rstrip("uUlL")
    return token_at(
        "number", hex(int(text, 8)) if re.fullmatch("0[0-7]+", text) else text, True, token.at
    )


def _evaluate(expression: syntax.Expression) -> int:
    match expression:
        case syntax.Number(value=int(value)):
            return value
        case syntax.Unary(operator="-" | "~" | "!" as operator, operand=operand):
            return constants.unary(operator, _evaluate(operand))
        case syntax.Binary(operator="&&", left=left, right=right):
            return int(bool(_evaluate(left) and _evaluate(right)))
        case syntax.Binary(operator="||", left=left, right=right):
            return int(bool(_evaluate(left) or _evaluate(right)))
        case syntax.Binary(at, operator, left, right):
            return constants.binary(operator, _evaluate(left), _evaluate(right), at)
        case syntax.Choice(_, condition, chosen, otherwise):
            return _evaluate(chosen if _evaluate(condition) else otherwise)
    raise expression.at.error("a preprocessor condition can only compute with integers")
