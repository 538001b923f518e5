"""Expressions and type names."""

import re

from updown.weave import limits, syntax
from updown.weave.parse.cursor import QUALIFIERS, SCALARS, Cursor, is_name
from updown.weave.tokens import Token

STEPS = {"++": 1, "--": -1}

_LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %"]
_PRECEDENCE = {symbol: rank for rank, level in enumerate(_LEVELS, 1) for symbol in level.split()}
_ESCAPES = {"n": "\n", "t": "\t", '"': '"', "\\": "\\", "'": "'"}
_INTEGERS = [
    (re.compile(r"\d+(_\d+)*"), 10),
    (re.compile(r"0[xX][\da-fA-F]+(_[\da-fA-F]+)*"), 16),
    (re.compile(r"0[bB][01]+(_[01]+)*"), 2),
]


class ExpressionParser(Cursor):
    # expr = binary [ "?" expr ":" expr ]
    def expression(self) -> syntax.Expression:
        self.descend()
        result = self._binary(1)
        if self.token.text == "?":
            at = self.advance().at
            chosen = self.expression()
            self.expect(":")
            result = syntax.Choice(at, result, chosen, self.expression())
        self.depth -= 1
        return result

    # binary = unary { BINARY unary }
    def _binary(self, loosest: int) -> syntax.Expression:
        depth = self.depth
        left = self._unary()
        while (rank := _PRECEDENCE.get(self.token.text, 0)) >= loosest:
            self.descend()
            operator = self.advance()
            left = syntax.Binary(operator.at, operator.text, left, self._binary(rank + 1))
        self.depth = depth
        return left

    # unary = ( "-" | "!" | "~" ) unary | element { suffix | "." NAME }
    def _unary(self) -> syntax.Expression:
        if self.token.text not in ("-", "!", "~"):
            return self._suffixes(self._element(), ("[", "->", "."))
        self.descend()
        operator = self.advance()
        operand = self._unary()
        self.depth -= 1
        return syntax.Unary(operator.at, operator.text, operand)

    # element = "*" element | primary { suffix }, so that *p.f is (*p).f
    def _element(self) -> syntax.Expression:
        if self.token.text != "*":
            return self._suffixes(self._primary(), ("[", "->"))
        self.descend()
        at = self.advance().at
        pointer = self._element()
        self.depth -= 1
        return syntax.Index(at, pointer, syntax.Number(at, 0))

    # suffix = "[" expr [ "++" | "--" ] "]" | "->" NAME
    def _suffixes(self, result: syntax.Expression, allowed: tuple[str, ...]) -> syntax.Expression:
        depth = self.depth
        while self.token.text in allowed:
            self.descend()
            suffix = self.advance()
            if suffix.text == "[":
                index = self.expression()
                step = STEPS[self.advance().text] if self.token.text in STEPS else 0
                self.expect("]")
                result = syntax.Index(result.at, result, index, step)
                continue
            if suffix.text == "->":
                result = syntax.Index(result.at, result, syntax.Number(suffix.at, 0))
            field = self.name()
            result = syntax.Field(field.at, result, field.text)
        self.depth = depth
        return result

    # primary = NUMBER | STRING { STRING } | path | NAME "(" arguments ")" | "(" expr ")"
    def _primary(self) -> syntax.Expression:
        token = self.token
        if is_name(token):
            name = self.path()
            if self.token.text == "(":
                return syntax.Call(token.at, name, self.parenthesised(self._argument))
            return syntax.Name(token.at, name)
        if token.kind == "number":
            return syntax.Number(token.at, _number(self.advance()))
        if token.kind == "string":
            return syntax.String(token.at, "".join(part.text for part in self.strings()))
        if not self.accept("("):
            raise self.unexpected("an expression")
        if self.at_type_keyword():
            raise token.at.error("there are no casts; assign the value to a variable of that type")
        inner = self.expression()
        self.expect(")")
        return inner

    def _argument(self) -> syntax.Expression:
        if self.at_type_keyword():
            return syntax.TypeArgument(self.token.at, self.type_name())
        return self.expression()

    # path = NAME { "::" NAME }
    def path(self) -> str:
        parts = [self.name().text]
        while self.accept("::"):
            parts.append(self.name().text)
        return "::".join(parts)

    def strings(self) -> list[syntax.String]:
        if self.token.kind != "string":
            raise self.unexpected("a string")
        strings = []
        while self.token.kind == "string":
            token = self.advance()
            text = re.sub(
                r"\\(.)", lambda match: _ESCAPES.get(match[1], match[0]), token.text[1:-1]
            )
            strings.append(syntax.String(token.at, text))
        return strings

    def at_type_keyword(self) -> bool:
        return self.token.text in SCALARS or self.token.text in QUALIFIERS

    # type = { qualifier } ( scalar | NAME ) { qualifier }
    def type_name(self) -> syntax.TypeName:
        qualifiers = self._qualifiers()
        if self.token.text not in SCALARS and not is_name(self.token):
            raise self.unexpected("a type")
        name = self.advance()
        qualifiers += self._qualifiers()
        return syntax.TypeName(name.at, name.text, "unsigned" in qualifiers, "const" in qualifiers)

    def _qualifiers(self) -> list[str]:
        found = []
        while self.token.text in QUALIFIERS:
            found.append(self.advance().text)
        return found


def _number(token: Token) -> int | float:
    text = token.text
    if len(text) > limits.CONSTANT_BITS // 4:
        raise token.at.error(f"a number is limited to {limits.CONSTANT_BITS // 4} characters")
    for pattern, base in _INTEGERS:
        if pattern.fullmatch(text):
            return int(text, base)
    if re.fullmatch(r"\d+\.\d+", text):
        return float(text)
    raise token.at.error(f"'{text}' is not a number; the forms are 12, 0x1F, 0b101 and 1.5")
