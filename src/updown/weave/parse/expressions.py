"""Expressions and type names."""

from updown.weave import syntax, types
from updown.weave.parse import literals
from updown.weave.parse.cursor import (
    KEYWORDS,
    QUALIFIERS,
    SCALARS,
    TAGS,
    TYPE_KEYWORDS,
    Cursor,
    is_name,
)
from updown.weave.tokens import Token

_STEPS = ("++", "--")
_PREFIXES = frozenset({"-", "+", "!", "~", "&", *_STEPS})
_ELEMENT_SUFFIXES = frozenset({"[", "->"})
_SUFFIXES = _ELEMENT_SUFFIXES | {".", *_STEPS}
# Most operands are one token, and get short cuts.
_ATOMS = frozenset({"name", "number"})
_AFTER_ATOM = _SUFFIXES | {"(", "::"}
_CLOSERS = frozenset(",;)]")
_LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %"]
_PRECEDENCE = {symbol: rank for rank, level in enumerate(_LEVELS, 1) for symbol in level.split()}


class ExpressionParser(Cursor):
    def __init__(self, tokens: list[Token]) -> None:
        super().__init__(tokens)
        # Only these can tell the cast in `(T) -x` from the subtraction in `(v) - x`.
        self.type_names = set(types.ALIASES)
        self.variable_names: set[str] = set()

    # expr = binary [ "?" expr ":" expr ]
    def expression(self) -> syntax.Expression:
        if self.token.kind in _ATOMS and self._tokens[self.index + 1].text in _CLOSERS:
            return self._unary()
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

    # unary = ( PREFIX | "(" abstract ")" ) unary | element { suffix | "." NAME | "++" | "--" }
    def _unary(self) -> syntax.Expression:
        first = self.token
        if first.kind in _ATOMS and self._tokens[self.index + 1].text not in _AFTER_ATOM:
            if first.kind == "number":
                return literals.number(self.advance())
            if first.text not in KEYWORDS:
                return syntax.Name(first.at, self.advance().text)
        if first.text not in _PREFIXES and not (first.text == "(" and self._at_cast()):
            result = self._element()
            if self.token.text in _STEPS and first.text == "*":
                step = self.token.text
                raise self.token.at.error(
                    f"write (*p){step} to change the element; p{step} moves by one byte"
                )
            return self._suffixes(result, _SUFFIXES) if self.token.text in _SUFFIXES else result
        self.descend()
        self.advance()
        result = self._prefixed(first)
        self.depth -= 1
        return result

    def _prefixed(self, prefix: Token) -> syntax.Expression:
        at = prefix.at
        if prefix.text == "(":
            kind = self._abstract_declarator()
            self.expect(")")
            return syntax.Cast(at, kind, self._unary())
        operand = self._unary()
        if prefix.text in _STEPS:
            return syntax.Assign(at, operand, prefix.text[0], syntax.Number(at, 1))
        if prefix.text == "&":
            return syntax.AddressOf(at, operand)
        return operand if prefix.text == "+" else syntax.Unary(at, prefix.text, operand)

    def _at_cast(self) -> bool:
        name = self.peek(1)
        if not is_name(name):
            return name.text in TYPE_KEYWORDS
        if name.text == "explicit" and (
            is_name(self.peek(2)) or self.peek(2).text in TYPE_KEYWORDS
        ):
            return True
        if self.peek(2).text != ")":
            return self._at_pointer_type(1)
        following = self.peek(3)
        if following.text in ("-", "+", "*", "&", *_STEPS):
            return name.text in self.type_names and name.text not in self.variable_names
        return is_name(following) or following.kind == "number" or following.text in ("(", "!", "~")

    def _at_pointer_type(self, distance: int) -> bool:
        return self.peek(distance + 1).text == "*" and self.peek(distance + 2).text in (
            ")",
            "local",
        )

    # element = "*" ( element | unary ) | primary { suffix }, so that *p.f is (*p).f
    def _element(self) -> syntax.Expression:
        if self.token.text != "*":
            return self._suffixes(self._primary(), _ELEMENT_SUFFIXES)
        self.descend()
        at = self.advance().at
        prefixed = self.token.text in _PREFIXES or (self.token.text == "(" and self._at_cast())
        pointer = self._unary() if prefixed else self._element()
        self.depth -= 1
        return syntax.Index(at, pointer, syntax.Number(at, 0))

    # suffix = "[" expr "]" | "->" NAME
    def _suffixes(self, result: syntax.Expression, allowed: frozenset[str]) -> syntax.Expression:
        depth = self.depth
        while self.token.text in allowed:
            self.descend()
            suffix = self.advance()
            if suffix.text == "[":
                result = syntax.Index(result.at, result, self.expression())
                self.expect("]")
                continue
            if suffix.text in _STEPS:
                one = syntax.Number(suffix.at, 1)
                result = syntax.Assign(suffix.at, result, suffix.text[0], one, postfix=True)
                continue
            if suffix.text == "->" and self.token.text == "(":
                raise suffix.at.error("'-> (...)' declares an answer; put 'await' before the call")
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
            return literals.number(self.advance())
        if token.kind in ("character", "quoted"):
            return literals.character(self.advance())
        if token.kind == "string":
            return syntax.String(token.at, "".join(part.text for part in self.strings()))
        if not self.accept("("):
            raise self.unexpected("an expression")
        inner = self.expression()
        self.expect(")")
        return inner

    def _argument(self) -> syntax.Expression:
        if self.at_type_keyword() or (is_name(self.token) and self._at_pointer_type(0)):
            return syntax.TypeArgument(self.token.at, self._abstract_declarator())
        return self.expression()

    # abstract = type pointer
    def _abstract_declarator(self) -> syntax.Declarator:
        kind = self.type_name()
        return syntax.Declarator(kind.at, "", kind, self.pointer())

    # pointer = [ "*" [ "local" ] ]
    def pointer(self) -> str:
        return ("local" if self.accept("local") else "dram") if self.accept("*") else ""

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
            strings.append(literals.string(self.advance()))
        return strings

    def at_type_keyword(self) -> bool:
        return self.token.text in TYPE_KEYWORDS

    # type = [ "explicit" ] { qualifier } [ scalar | "long" "long" | [ TAG ] NAME ] [ "int" ]
    #        { qualifier }
    def type_name(self) -> syntax.TypeName:
        # A program may have its own type of that name, which a declarator would follow.
        if self.token.text == "explicit" and self._at_type_after_explicit():
            self.advance()
            written = self.type_name()
            written.explicit = True
            return written
        first = self.token
        qualifiers = self._qualifiers()
        if "unsigned" in qualifiers and not self._at_base_type():
            return syntax.TypeName(first.at, "int", True, "const" in qualifiers)
        if self.token.text in TAGS and is_name(self.peek(1)):
            self.advance()
        if self.token.text not in SCALARS and not is_name(self.token):
            raise self.unexpected("a type")
        name = self.advance()
        if name.text == "long":
            self.accept("long")
        qualifiers += self._qualifiers()
        if name.text in ("long", "short"):
            self.accept("int")
        return syntax.TypeName(name.at, name.text, "unsigned" in qualifiers, "const" in qualifiers)

    def _at_type_after_explicit(self) -> bool:
        second, third = self.peek(1), self.peek(2)
        named = is_name(second) and (is_name(third) or third.text == "*")
        return named or second.text in TYPE_KEYWORDS - {"const"}

    def _at_base_type(self) -> bool:
        if not is_name(self.token):
            return self.token.text in SCALARS
        following = self.peek(1)
        return self.token.text in self.type_names or is_name(following) or following.text == "*"

    def _qualifiers(self) -> list[str]:
        found = []
        while self.token.text in QUALIFIERS:
            found.append(self.advance().text)
        return found
