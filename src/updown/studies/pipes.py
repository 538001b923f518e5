"""Temporary copies of what can be read only once, for applications that open their own files."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from updown.graphs.sources import open_source


class Pipes(ExitStack):
    def __init__(self) -> None:
        super().__init__()
        self.names: dict[str, str] = {}  # Of what each copy holds.
        self._copies: dict[Path | None, str] = {}

    def rereadable(self, value: Any, *, dash: bool = False) -> Any:
        """The value, unless it names pipes, or with `dash` is `-` for standard input."""
        if dash and isinstance(value, str) and value == "-":
            return self._copy(None)
        if isinstance(value, list | tuple) and value and isinstance(value[0], str | os.PathLike):
            return list(map(self.rereadable, value))
        if isinstance(value, str | os.PathLike) and os.path.exists(value):  # noqa: PTH110
            return self._copy(Path(value)) if Path(value).is_fifo() else value
        return value

    def restore_names(self, message: str) -> str:
        for copy, name in self.names.items():
            message = message.replace(copy, name)
        return message

    def _copy(self, path: Path | None) -> str:
        if path in self._copies:
            return self._copies[path]
        source = open_source(path, lambda remark: None)
        folder = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="updown-")))
        copy = folder / (Path(source.filename).name or "input")
        with copy.open("wb") as stream:
            stream.writelines(source.chunks())
        self.names[str(copy)] = source.name
        self._copies[path] = str(copy)
        return str(copy)
