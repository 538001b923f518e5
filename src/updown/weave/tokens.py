"""Splits source text into tokens, a logical line at a time."""

import re

from updown.weave.origin import Origin, SourceFile, node


@node
class Token(Origin):
    """`kind` is the name of the group of `_TOKEN` that matched.

    A token is its own origin, since making them is most of the preprocessor's work.
    """

    kind: str = ""
    text: str = ""
    spaced: bool = True
    expandable: bool = True

    @property
    def at(self) -> Origin:
        return self


def token_at(kind: str, text: str, spaced: bool, at: Origin, expandable: bool = True) -> Token:
    return Token(at.file, at.offset, at.macro, at.use, kind, text, spaced, expandable)


_SPLICE = r"\\[ \t]*\n"
_SPACE = rf"(?:[ \t\f\v]+|{_SPLICE}|/\*.*?\*/|//(?:{_SPLICE}|[^\n])*+)*+"
_STRING_BODY = rf'(?:[^"\\\n]+|{_SPLICE}|\\.)*+'
_COMMON = r"""
    (?P<name>[A-Za-z_]\w*)
  | (?P<number>\d+(?:\.\d+)?[eE][-+]\d[\w.]*|\d[\w.]*)
  | (?P<comment>/\*)
  | (?P<symbol>\.\.\.|<<=|>>=|\#\#|::|->|\+\+|--|<<|>>|&&|\|\||[-+*/%&|^<>=!]=
        |[-+*/%&|^<>=!~?:;,.(){}\[\]\#])
  | (?P<newline>\n)
  | (?P<end>\Z)
  | (?P<quoted>'[^'"\n]*')
"""
_FLAGS = re.VERBOSE | re.DOTALL | re.ASCII
_TOKEN = re.compile(
    rf"""{_SPACE}(?:(?P<character>'(?:\\.|[^'\\\n])')|{_COMMON}"""
    rf'|(?P<string>"{_STRING_BODY}")|(?P<open>"{_STRING_BODY})|(?P<stray>.))',
    _FLAGS,
)
# The later lines of a string are ordinary tokens, up to the quote that closes it.
_TOKEN_IN_STRING = re.compile(rf'{_SPACE}(?:{_COMMON}|(?P<close>")|(?P<stray>\\?.))', _FLAGS)
_DIRECTIVE = re.compile(rf"{_SPACE}\#", _FLAGS)


class Lexer:
    def __init__(self, file: SourceFile) -> None:
        self._file = file
        self._offset = 0
        self.finished = False

    def at_directive(self) -> bool:
        return _DIRECTIVE.match(self._file.text, self._offset) is not None

    def read_line(self, most: int, in_string: bool = False) -> list[Token]:
        """The rest of the line, or of the open string on it. Gives up after `most` tokens."""
        file, offset = self._file, self._offset
        pattern = _TOKEN_IN_STRING if in_string else _TOKEN
        tokens: list[Token] = []
        for match in pattern.finditer(file.text, offset):
            kind = match.lastgroup or ""
            start, end = match.span(kind)
            text, spaced, offset = match[kind], start > offset or not tokens, end
            if kind == "newline" or kind == "end":
                self.finished = kind == "end"
                break
            if kind == "comment":
                raise Origin(file, start).error("this comment is never closed")
            if "\n" in text:
                text = re.sub(_SPLICE, "", text)
            tokens.append(Token(file, start, "", None, kind, text, spaced))
            if kind == "close" or len(tokens) > most:
                break
        self._offset = offset
        return tokens


def spell(tokens: list[Token]) -> str:
    return "".join(" " * token.spaced + token.text for token in tokens).strip()
