"""Places in source files, which instructions carry so that errors and faults can name them."""

from dataclasses import dataclass

from updown.errors import CompileError
from updown.isa.interface import Variable


@dataclass(frozen=True, slots=True)
class Position:
    """A line and column, counted from 1, with the text of that line."""

    file: str
    line: int
    column: int
    text: str
    caller: "Position | None" = None  # The line of another file into which this one was inlined.
    variable: Variable | None = None  # In a debug build, that which an access has to stay in.

    def __str__(self) -> str:
        return f"{self.file}:{self.line}:{self.column}"

    def describe(self, message: str) -> str:
        """The message, then the source line with a caret under this position."""
        start = max(0, self.column - 1 - _CONTEXT)
        shown = self.text[start : self.column - 1 + _CONTEXT].rstrip()
        shown = "".join(c if c.isprintable() else " " for c in shown)
        return f"{self}: {message}\n    {shown}\n    {' ' * (self.column - 1 - start)}^"

    def error(self, message: str) -> CompileError:
        return CompileError(self.describe(f"error: {message}"))


# Characters shown on each side of the caret; generated sources have very long lines.
_CONTEXT = 120
