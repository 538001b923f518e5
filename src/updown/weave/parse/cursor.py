"""A place in the tokens, and the steps that every grammar rule takes from it."""

from collections.abc import Callable
from typing import TypeVar

from updown.errors import CompileError
from updown.weave import limits
from updown.weave.tokens import Token

SCALARS = frozenset({"char", "short", "int", "long", "bf16", "float", "double"})
QUALIFIERS = frozenset({"unsigned", "const", "private"})  # `private` means nothing.
TAGS = frozenset({"struct", "union"})
TYPE_KEYWORDS = SCALARS | QUALIFIERS | TAGS
# Only the dialect's own: a word that an extension adds is recognised by where it stands.
KEYWORDS = frozenset(
    {
        *SCALARS,
        *QUALIFIERS,
        *("asm", "break", "constexp", "continue", "elif", "else", "event", "eventname", "extern"),
        *("for", "if", "local", "native", "static", "struct", "template", "thread"),
        *("typename", "union", "while"),
    }
)
# The authors' compiler parses these, and fails when they are used.
_UNSUPPORTED = {
    "static": "'static' variables are not supported; a 'local' variable, declared in a thread or"
    " at file level, has one copy on each lane",
    "extern": "'extern' variables are not supported; files that declare the same 'local' variable"
    " at file level share it",
    "constexp": "'constexp' is not supported; declare a 'const' at file level",
    "eventname": "'eventname' parameters are not supported; let the template use an event that"
    " the derived thread defines, or pass an event word",
}

_T = TypeVar("_T")


def is_name(token: Token) -> bool:
    return token.kind == "name" and token.text not in KEYWORDS


class Cursor:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens = tokens
        self.index = 0
        self.token = tokens[0]
        self.depth = 0

    def peek(self, distance: int) -> Token:
        try:
            return self._tokens[self.index + distance]
        except IndexError:
            return self._tokens[-1]

    def advance(self) -> Token:
        token = self.token
        self.index += 1
        self.token = self._tokens[self.index]
        return token

    def accept(self, text: str) -> bool:
        if self.token.text != text:
            return False
        self.advance()
        return True

    def expect(self, text: str) -> Token:
        if self.token.text == text:
            return self.advance()
        if self.peek(-1).text == "await" and is_name(self.token):
            raise self.peek(-1).at.error(
                "'await' is a statement, and declares its results: await f(x) -> (long result);"
            )
        if text == ";" and self.token.kind != "stray":  # The next token is often a line later.
            last = self.peek(-1)
            raise last.at.error(f"expected ';' after '{last.text[:40]}', found {self._found()}")
        raise self.unexpected(f"'{text}'")

    def name(self) -> Token:
        if not is_name(self.token):
            raise self.unexpected("a name")
        return self.advance()

    def separated(self, rule: Callable[[], _T]) -> list[_T]:
        items = [rule()]
        while self.accept(","):
            items.append(rule())
        return items

    def parenthesised(self, rule: Callable[[], _T]) -> list[_T]:
        self.expect("(")
        items = [] if self.token.text == ")" else self.separated(rule)
        self.expect(")")
        return items

    def descend(self) -> None:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.token.at.excess(f"this nests deeper than the limit of {limits.NESTING}")

    def skip_construct(self, start: int) -> None:
        """After a mistake, pass the statement or declaration that began at that index."""
        failed, braces, parentheses = self.index, 0, 0
        self.index, self.token = start, self._tokens[start]
        header = self.token.text == "for"
        while self.token.kind != "end" and (braces or self.token.text != "}"):
            text = self.advance().text
            braces += (text == "{") - (text == "}")
            parentheses += (text == "(") - (text == ")")
            ends = text == "}" or (text == ";" and not (header and parentheses > 0))
            goes_on = self.token.text in ("else", "elif", ":", ";")
            if ends and not braces and not goes_on and self.index > failed:
                return

    def unexpected(self, wanted: str) -> CompileError:
        following = self.peek(1)
        if (
            self.token.text in _UNSUPPORTED
            and following.kind == "name"
            and following.text != "event"
        ):
            return self.token.at.error(_UNSUPPORTED[self.token.text])
        return self.token.at.error(f"expected {wanted}, found {self._found()}")

    def _found(self) -> str:
        token = self.token
        if token.kind == "end":
            return "the end of the input"
        if token.kind == "stray":
            return f"the stray character {token.text!a}"
        return f"{'the keyword ' * (token.text in KEYWORDS)}{token.text[:40]!r}"
