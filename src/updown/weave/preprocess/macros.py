"""Macro definitions and their expansion."""

from collections.abc import Iterable, Iterator
from dataclasses import field
from itertools import groupby
from operator import attrgetter

from updown.weave import limits
from updown.weave.origin import Origin, SourceFile, Warn, node
from updown.weave.tokens import Lexer, Token, spell, token_at

_VARIABLE_ARGUMENTS = "__VA_ARGS__"
_COMPUTED = ("__LINE__", "__FILE__")
_TEXT = attrgetter("text")


@node
class _Macro:
    parameters: list[str] | None
    variadic: bool
    body: list[Token]
    expanding: bool = False
    # The body as single tokens that need thought, and runs of those that are only copied.
    pieces: list[Token | list[Token]] = field(default_factory=list)


class _Input:
    """Tokens still to be scanned. A macro on the stack marks the end of its own expansion."""

    def __init__(self, tokens: Iterable[Token]) -> None:
        self._tokens = iter(tokens)
        self.stack: list[Token | _Macro] = []

    def take(self) -> Token | None:
        while self.stack:
            top = self.stack.pop()
            if isinstance(top, Token):
                return top
            top.expanding = False
        return next(self._tokens, None)


class Macros:
    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._table: dict[str, _Macro] = {}
        self._names = set(_COMPUTED)  # Of all macros.
        self._tokens_left = limits.TOKENS
        self._depth = 0

    def __contains__(self, name: str) -> bool:
        return name in self._names

    def define(self, name: Token, rest: list[Token]) -> None:
        macro = _read_definition(name, rest)
        old = self._table.get(name.text)
        if old and (old.parameters, spell(old.body)) != (macro.parameters, spell(macro.body)):
            self._warn(name.at.warning(f"the macro '{name.text}' is redefined"))
        self._table[name.text] = macro
        self._names.add(name.text)

    def undefine(self, name: str) -> None:
        self._table.pop(name, None)
        if name not in _COMPUTED:
            self._names.discard(name)

    def expand(self, tokens: Iterable[Token]) -> Iterator[Token]:
        source, table = _Input(tokens), self._table
        stack = source.stack
        while token := stack.pop() if stack else source.take():
            if isinstance(token, _Macro):
                token.expanding = False
            elif (macro := table.get(token.text)) is None:
                yield _computed(token) if token.text in _COMPUTED else token
            elif macro.expanding or not token.expandable:
                yield token_at(token.kind, token.text, token.spaced, token.at, expandable=False)
            elif (arguments := self._read_arguments(macro, token, source)) is None:
                yield token
            else:
                replacement = self._substitute(macro, token, arguments)
                if self._is_plain(replacement):
                    yield from replacement
                else:
                    macro.expanding = True
                    stack += [macro, *reversed(replacement)]

    def _is_plain(self, tokens: list[Token]) -> bool:
        return self._names.isdisjoint(map(_TEXT, tokens))

    def _charge(self, count: int, at: Origin) -> None:
        self._tokens_left -= count
        if self._tokens_left < 0:
            raise at.error(f"macros expand to more than the limit of {limits.TOKENS:,} tokens")

    def _read_arguments(
        self, macro: _Macro, name: Token, source: _Input
    ) -> dict[str, list[Token]] | None:
        """The argument of each parameter, or None if the name is not followed by a needed list."""
        if macro.parameters is None:
            return {}
        following = source.take()
        if following is None or following.text != "(":
            source.stack += [following] if following else []
            return None
        wanted = len(macro.parameters)
        arguments = _split_arguments(name, source, wanted if macro.variadic else None)
        self._charge(sum(map(len, arguments)), name.at)
        if macro.variadic and len(arguments) == wanted - 1:
            arguments.append([])
        if len(arguments) != wanted and (wanted or arguments != [[]]):
            raise name.at.error(
                f"the macro '{name.text}' takes {wanted} arguments, not {len(arguments)}"
            )
        return dict(zip(macro.parameters, arguments, strict=False))

    def _substitute(
        self, macro: _Macro, use: Token, arguments: dict[str, list[Token]]
    ) -> list[Token]:
        expanded: dict[str, list[Token]] = {}
        result: list[Token] = []
        pasting = False
        previous_empty = True
        pieces, name, place = macro.pieces, use.text, use.at
        numbered = enumerate(pieces)
        for index, item in numbered:
            token = item if isinstance(item, Token) else item[0]
            text = token.text
            if text == "##":
                pasting = True
                continue
            if isinstance(item, list):
                piece = [
                    Token(t.file, t.offset, name, place, t.kind, t.text, t.spaced) for t in item
                ]
                if not (result or pasting):  # Saves `_respaced` a copy.
                    piece[0].spaced = use.spaced
            elif text == "#":
                piece = [_stringise(arguments[_text(next(numbered)[1])], _within(token, use))]
            elif pasting or (index + 1 < len(pieces) and _text(pieces[index + 1]) == "##"):
                piece = arguments[text]
            else:
                if text not in expanded:
                    expanded[text] = self._expand_argument(arguments[text], place)
                piece = expanded[text]
            self._charge(len(piece) + len(piece[0].text) // 16 if piece else 1, place)
            if pasting and not previous_empty:
                _paste(result, piece, _within(token, use), text == _VARIABLE_ARGUMENTS)
            else:
                spaced = token.spaced if result else use.spaced
                result += _respaced(piece, spaced) if piece and piece[0].spaced != spaced else piece
                previous_empty = not piece
            pasting = False
        return result

    def _expand_argument(self, tokens: list[Token], at: Origin) -> list[Token]:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise at.error(f"macro arguments nest deeper than the limit of {limits.NESTING}")
        result = tokens if self._is_plain(tokens) else list(self.expand(tokens))
        self._depth -= 1
        return result


def _read_definition(name: Token, rest: list[Token]) -> _Macro:
    macro = _Macro(None, False, rest)
    if rest and rest[0].text == "(" and not rest[0].spaced:
        end = next((i for i, token in enumerate(rest) if token.text == ")"), 0)
        names, commas = rest[1:end:2], rest[2:end:2]
        variadic = bool(names) and names[-1].text == "..."
        parameters = [token.text for token in names if token.kind == "name"]
        parameters += [_VARIABLE_ARGUMENTS] * variadic
        separated = [token.text for token in commas] == [","] * (len(names) - 1)
        if not end or not separated or len(set(parameters)) != len(names):
            raise rest[0].at.error("expected distinct parameter names, then ')'")
        macro = _Macro(parameters, variadic, rest[end + 1 :])
    body = macro.body
    if body and "##" in (body[0].text, body[-1].text):
        raise name.at.error("'##' cannot be at either end of a macro")
    if macro.parameters is not None:
        for token, following in zip(body, [*body[1:], None], strict=False):
            if token.text == "#" and not (following and following.text in macro.parameters):
                raise token.at.error("'#' must be followed by a parameter of the macro")
    special = {"##", *(() if macro.parameters is None else ("#", *macro.parameters))}
    # A long token stands alone, so that it is charged by its length.
    for plain, run in groupby(body, lambda token: token.text not in special):
        for short, tokens in groupby(run, lambda token: len(token.text) < 64):
            group = list(tokens)
            macro.pieces += [group] if plain and short else [[t] if plain else t for t in group]
    return macro


def _text(piece: Token | list[Token]) -> str:
    return piece.text if isinstance(piece, Token) else ""


def _within(token: Token, use: Token) -> Origin:
    return Origin(token.at.file, token.at.offset, use.text, use.at)


def _split_arguments(name: Token, source: _Input, most: int | None) -> list[list[Token]]:
    arguments: list[list[Token]] = [[]]
    depth = 0
    while (token := source.take()) is not None:
        if token.text == ")" and not depth:
            return arguments
        if token.text == "," and not depth and len(arguments) != most:
            arguments.append([])
        else:
            depth += (token.text == "(") - (token.text == ")")
            arguments[-1].append(token)
    raise name.at.error(f"the arguments of the macro '{name.text}' are never closed")


def _respaced(tokens: list[Token], spaced: bool) -> list[Token]:
    first = tokens[0]
    return [token_at(first.kind, first.text, spaced, first.at, first.expandable), *tokens[1:]]


def _limited(text: str, at: Origin) -> str:
    if len(text) > limits.TOKEN_LENGTH:
        raise at.error(f"a token grows past the limit of {limits.TOKEN_LENGTH:,} characters")
    return text


def _quote(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _stringise(tokens: list[Token], at: Origin) -> Token:
    return token_at("string", _limited(_quote(spell(tokens)), at), True, at)


def _paste(result: list[Token], piece: list[Token], at: Origin, variadic: bool) -> None:
    left = result[-1]
    if variadic and left.text == ",":  # As in GNU cpp, the comma goes if nothing follows it.
        result[-1:] = [left, *piece] if piece else []
    elif piece:
        text = _limited(left.text + piece[0].text, at)
        joined = [] if text in ("/*", "//") else Lexer(SourceFile("", text)).read_line(most=2)
        if len(joined) != 1:
            raise at.error(f"'##' cannot make one token of '{left.text}' and '{piece[0].text}'")
        result[-1:] = [token_at(joined[0].kind, text, left.spaced, at), *piece[1:]]


def _computed(token: Token) -> Token:
    outermost = token.at
    while outermost.use is not None:
        outermost = outermost.use
    if token.text == "__LINE__":
        return token_at("number", str(outermost.position.line), token.spaced, token.at)
    return token_at("string", _quote(outermost.file.name), token.spaced, token.at)
