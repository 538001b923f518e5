"""Reads files line by line, obeying their directives."""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from updown.errors import CompileError, InputError
from updown.files import MAX_SOURCE_BYTES, read_source
from updown.weave import limits
from updown.weave.origin import Origin, SourceFile, Warn, node
from updown.weave.preprocess import conditions
from updown.weave.preprocess.macros import Macros
from updown.weave.tokens import Lexer, Token, spell, token_at

_PREDEFINED = {"__udweave": "1", "__STDC__": "1"}


def preprocess(
    source: Path | SourceFile,
    include_dirs: Sequence[Path],
    defines: Mapping[str, str],
    warn: Warn,
    on_file: Callable[[Path], None] = lambda _: None,
) -> list[Token]:
    """The file's tokens, with macros expanded; the last is of the kind `end`."""
    reader = _Reader(include_dirs, warn, on_file)
    for name, value in {**_PREDEFINED, **defines}.items():
        if not re.fullmatch(r"[A-Za-z_]\w*(\(.*\))?", name, re.ASCII) or "\n" in value:
            raise CompileError(f"cannot define the macro {name!r} as {value!r}")
        list(reader.read(SourceFile("<command line>", f"#define {name} {value}")))
    file = source if isinstance(source, SourceFile) else reader.load(source, None)
    tokens = list(reader.macros.expand(reader.read(file)))
    return [*tokens, token_at("end", "", True, Origin(file, len(file.text.rstrip())))]


@node
class _Conditional:
    at: Origin
    active: bool
    decided: bool
    seen_else: bool = False


class _Reader:
    def __init__(
        self, include_dirs: Sequence[Path], warn: Warn, on_file: Callable[[Path], None]
    ) -> None:
        self._on_file = on_file
        self.macros = Macros(warn)
        self._include_dirs = include_dirs
        self._warn = warn
        self._once: set[str] = set()
        self._depth = 0
        self._includes_left = limits.INCLUDES
        self._tokens_left = limits.TOKENS
        self._characters_left = 2 * MAX_SOURCE_BYTES

    def load(self, path: Path, at: Origin | None) -> SourceFile:
        self._on_file(path)
        try:
            text = read_source(path)
        except InputError as problem:
            raise (at.error(str(problem)) if at else CompileError(str(problem))) from None
        self._characters_left -= len(text)
        if at and self._characters_left < 0:
            raise at.error(f"the included text exceeds the limit of {MAX_SOURCE_BYTES >> 19} MiB")
        return SourceFile(str(path), text)

    def read(self, file: SourceFile) -> Iterator[Token]:
        """The tokens outside directives and skipped groups, not yet expanded."""
        lexer = Lexer(file)
        groups: list[_Conditional] = []
        string: list[Token] = []  # A string that is still open, a token for each line.
        while not lexer.finished:
            active = not groups or groups[-1].active
            if lexer.at_directive():
                yield from self._obey(self._line(lexer)[1:], groups, active)
            elif not active:
                self._line(lexer)
            elif string:
                yield from self._continue_string(string, self._line(lexer, in_string=True))
            else:
                line = self._line(lexer)
                if line and line[-1].kind == "open":
                    string.append(line.pop())
                yield from line
        if string:
            raise string[0].at.error("this string is never closed")
        if groups:
            raise groups[-1].at.error("this conditional has no #endif")

    def _line(self, lexer: Lexer, in_string: bool = False) -> list[Token]:
        line = lexer.read_line(self._tokens_left, in_string)
        self._tokens_left -= len(line)
        if self._tokens_left < 0:
            raise line[-1].at.error(f"the source exceeds the limit of {limits.TOKENS:,} tokens")
        return line

    def _continue_string(self, string: list[Token], line: list[Token]) -> Iterator[Token]:
        first = string[0]
        string.append(token_at("open", spell(list(self.macros.expand(line))), True, first.at))
        if line and line[-1].kind == "close":
            yield token_at(
                "string", "\n".join(part.text for part in string), first.spaced, first.at
            )
            string.clear()

    def _obey(self, line: list[Token], groups: list[_Conditional], active: bool) -> Iterator[Token]:
        if not line:
            return
        directive, rest = line[0], line[1:]
        if directive.text in ("if", "ifdef", "ifndef"):
            taken = active and self._test(directive, rest)
            groups.append(_Conditional(directive.at, taken, decided=taken or not active))
        elif directive.text in ("elif", "else", "endif"):
            self._next_group(directive, rest, groups)
        elif active and directive.text == "include":
            yield from self._include(directive.at, rest)
        elif active:
            self._obey_plain(directive, rest)

    def _test(self, directive: Token, rest: list[Token]) -> bool:
        if directive.text in ("if", "elif"):
            return conditions.holds(directive, rest, self.macros)
        return (_macro_name(directive, rest).text in self.macros) == (directive.text == "ifdef")

    def _next_group(self, directive: Token, rest: list[Token], groups: list[_Conditional]) -> None:
        if not groups:
            raise directive.at.error(f"#{directive.text} without #if")
        group = groups[-1]
        if directive.text == "endif":
            groups.pop()
            return
        if group.seen_else:
            raise directive.at.error(f"#{directive.text} after #else")
        group.seen_else = directive.text == "else"
        group.active = not group.decided and (group.seen_else or self._test(directive, rest))
        group.decided |= group.active

    def _obey_plain(self, directive: Token, rest: list[Token]) -> None:
        match directive.text:
            case "define":
                self.macros.define(_macro_name(directive, rest), rest[1:])
            case "undef":
                self.macros.undefine(_macro_name(directive, rest).text)
            case "error":
                raise directive.at.error(f"#error {spell(rest)}")
            case "warning":
                self._warn(directive.at.warning(spell(rest)))
            case "pragma":
                if spell(rest) == "once":
                    self._once.add(os.path.realpath(directive.at.file.name))
            case _:
                raise directive.at.error(f"unknown directive '#{directive.text}'")

    def _include(self, at: Origin, rest: list[Token]) -> Iterator[Token]:
        self._includes_left -= 1
        if self._includes_left < 0:
            raise at.error(f"more than the limit of {limits.INCLUDES:,} #include lines are obeyed")
        if rest and rest[0].kind == "name":
            rest = list(self.macros.expand(rest))
        path = self._find(spell(rest), rest[0].at if rest else at)
        if os.path.realpath(path) in self._once:
            return
        if self._depth >= limits.INCLUDE_DEPTH:
            raise at.error(
                f"includes nest deeper than the limit of {limits.INCLUDE_DEPTH};"
                " does a file that includes itself lack '#pragma once'?"
            )
        self._depth += 1
        yield from self.read(self.load(path, at))
        self._depth -= 1

    def _find(self, written: str, at: Origin) -> Path:
        match = re.match(r'"([^"]+)"|<([^>]+)>', written)
        if match is None:
            raise at.error('expected "file" or <file> after #include')
        name = match[1] or match[2]
        folders = [Path(at.file.name).parent, Path()] if match[1] else []
        folders += self._include_dirs
        for folder in folders:
            # Unlike Path.is_file, this does not raise for a name that is too long.
            if os.path.isfile(folder / name):  # noqa: PTH113
                return folder / name
        searched = ", ".join(dict.fromkeys(map(str, folders))) or "no include directory"
        raise at.error(f"cannot find '{name}'; searched {searched}")


def _macro_name(directive: Token, rest: list[Token]) -> Token:
    if not rest or rest[0].kind != "name":
        raise directive.at.error(f"expected a name after #{directive.text}")
    return rest[0]
