"""Where a token, a node or an instruction came from, and the messages that point there."""

import difflib
from bisect import bisect_right
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TypeVar, dataclass_transform

from updown.errors import CompileError
from updown.isa.interface import Variable
from updown.isa.source import Position

Warn = Callable[[str], None]

_SHOWN_EXPANSIONS = 6
_T = TypeVar("_T")


@dataclass_transform(eq_default=False)
def node(cls: type[_T]) -> type[_T]:
    """A data class that is compared by identity, and is quick to define and to make."""
    return dataclass(slots=True, eq=False, repr=False)(cls)


class LimitExceeded(CompileError):
    """An error after which the compiler does not look for more."""


class SourceFile:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text
        self._positions: dict[int, Position] = {}  # A macro's body is asked about many times.

    def position(self, offset: int) -> Position:
        if offset not in self._positions:
            lines, starts = self._lines
            index = bisect_right(starts, offset) - 1
            column = offset - starts[index] + 1
            self._positions[offset] = Position(self.name, index + 1, column, lines[index])
        return self._positions[offset]

    @cached_property
    def _lines(self) -> tuple[list[str], list[int]]:
        lines = self.text.split("\n")
        return lines, list(accumulate((len(line) + 1 for line in lines), initial=0))


@node
class Origin:
    """A place in a file. Inside a macro's body, `use` is where `macro` was used."""

    file: SourceFile
    offset: int
    macro: str = ""
    use: "Origin | None" = None

    @property
    def position(self) -> Position:
        return self.file.position(self.offset)

    def error(self, message: str, *notes: str) -> CompileError:
        return CompileError("\n".join([self._describe(f"error: {message}"), *notes]))

    def excess(self, message: str) -> LimitExceeded:
        return LimitExceeded(self._describe(f"error: {message}"))

    def warning(self, message: str) -> str:
        return self._describe(f"warning: {message}")

    def note(self, message: str) -> str:
        return self._describe(f"note: {message}")

    def _describe(self, message: str) -> str:
        uses = []
        origin = self
        while origin.use is not None:
            uses.append((origin.macro, origin.use))
            origin = origin.use
        del uses[_SHOWN_EXPANSIONS - 1 : -1]
        notes = [use.position.describe(f"note: in the macro '{name}'") for name, use in uses]
        return "\n".join([self.position.describe(message), *notes])


@node
class Traced(Origin):
    """An instruction's origin, with more for its position."""

    caller: Origin | None = None
    variable: Variable | None = None

    @property
    def position(self) -> Position:
        at = self.file.position(self.offset)
        caller = self.caller.position if self.caller else None
        return Position(at.file, at.line, at.column, at.text, caller, self.variable)


def traced(at: Origin, caller: Origin | None = None, variable: Variable | None = None) -> Traced:
    """The use of a macro from another file is a caller too."""
    if isinstance(at, Traced):
        caller = caller or at.caller
    elif use := outer_use(at):
        caller = traced(use, caller)
    return Traced(at.file, at.offset, at.macro, at.use, caller, variable)


def outer_use(at: Origin) -> Origin | None:
    use = at.use
    while use and use.file is at.file:
        use = use.use
    return use


def suggestion(name: str, known: Iterable[str]) -> str:
    """The end of a message about a misspelt name."""
    close = difflib.get_close_matches(name[:80], sorted(known), n=1, cutoff=0.7)
    return f"; did you mean '{close[0]}'?" if close else ""
