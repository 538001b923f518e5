"""A Python function's text, and the names around it."""

import ast
import builtins
import inspect
from collections import ChainMap
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from updown.errors import CompileError, InputError
from updown.isa.source import Position

MISSING = object()


class Source:
    def __init__(self, function: Callable[..., Any]) -> None:
        try:
            lines, self._first_line = inspect.getsourcelines(function)
        except (OSError, TypeError):
            raise InputError(
                f"Python has no source text for {function.__name__}; a kernel must be in a file or"
                " a notebook"
            ) from None
        self._file, self._lines = function.__code__.co_filename, lines
        # An indented function keeps its columns as the body of something.
        self._is_indented = lines[0][:1].isspace()
        try:
            top = ast.parse("if 1:\n" * self._is_indented + "".join(lines)).body[0]
        except SyntaxError:
            top = ast.Pass()
        node = top.body[0] if isinstance(top, ast.If) else top
        if not isinstance(node, ast.FunctionDef):
            place = Position(self._file, self._first_line, 1, lines[0].rstrip("\r\n"))
            raise place.error("a kernel or a helper is a plain function, written with def")
        self.definition = node
        enclosing = {}
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        ):
            with suppress(ValueError):  # It has no value yet.
                enclosing[name] = cell.cell_contents
        self._names = ChainMap(enclosing, function.__globals__, vars(builtins))

    def position(self, node: ast.stmt | ast.expr | ast.arg) -> Position:
        row = node.lineno - 1 - self._is_indented
        text = self._lines[row].rstrip("\r\n")
        column = len(text.encode()[: node.col_offset].decode(errors="ignore")) + 1
        return Position(self._file, self._first_line + row, column, text)

    def error(self, node: ast.stmt | ast.expr | ast.arg, message: str) -> CompileError:
        return self.position(node).error(message)

    def look_up(self, node: ast.expr) -> Any:
        """What a name outside the function, or one in a module, stands for; or else MISSING."""
        if isinstance(node, ast.Name):
            return self._names.get(node.id, MISSING)
        if isinstance(node, ast.Attribute) and inspect.ismodule(owner := self.look_up(node.value)):
            return getattr(owner, node.attr, MISSING)
        return MISSING
