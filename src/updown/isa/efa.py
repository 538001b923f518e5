"""The authors' linker modules: Python (their "EFA" form) that writes events as assembly."""

import json
import linecache
import os
import re
import subprocess
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from updown.errors import CompileError, InputError
from updown.files import read_source
from updown.isa.listing import NAME
from updown.isa.parser import EventText, Line
from updown.isa.program import link_name
from updown.isa.source import Position

_RECORDER = Path(__file__).with_name("efa_recorder.py")


def is_module(path: Path) -> bool:
    if path.suffix.lower() != ".py" or not path.is_file():
        return False
    return re.search(r"\b(efaProgram|EFA_v2)\b", read_source(path)) is not None


def read(
    modules: Sequence[Path], folders: Sequence[Path], warn: Callable[[str], None]
) -> list[EventText]:
    """Run the modules, which may import from the folders. As in their linker, an event that is
    written again keeps its place and gets the new code."""
    answer = _record(modules, folders)
    linecache.checkcache()
    if "error" in answer:
        raise _position(*answer["place"]).error(answer["error"])
    events: dict[str, EventText] = {}
    writers: dict[str, int] = {}
    for recorded in answer["events"]:
        writer = recorded.pop("generator")
        event = _event(**recorded)
        earlier = events.get(name := link_name(event.name), event)
        differs = [line.text for line in earlier.lines] != [line.text for line in event.lines]
        if differs and writers[name] != writer:  # Their libraries revise their own events.
            warning = f"warning: this replaces the other code of '{event.name}'"
            warn(event.position.describe(f"{warning}, at {earlier.position}"))
        events[name], writers[name] = event, writer
    if not events:
        raise InputError(f"{modules[0]} writes no event; mark its function with @efaProgram")
    return list(events.values())


def _record(modules: Sequence[Path], folders: Sequence[Path]) -> Any:
    for path in modules:
        if not is_module(path):
            read_source(path)  # Says why, if it cannot be read.
            raise InputError(f"{path} is Python, but no linker module: it has no @efaProgram")
    finished = subprocess.run(
        [sys.executable, "-B", "-P", _RECORDER],
        input=json.dumps([[str(path) for path in each] for each in (modules, folders)]).encode(),
        stdout=subprocess.PIPE,
        env={**os.environ, "PYTHONHASHSEED": "0"},  # Every rank must get the same program.
        check=False,
    )
    if finished.returncode or not finished.stdout:
        raise CompileError(f"{modules[0]}: Python stopped with status {finished.returncode}")
    return json.loads(finished.stdout)


def _event(name: str, symbol: int | None, place: Any, actions: list[Any]) -> EventText:
    position = _position(*place)
    if not re.fullmatch(NAME, name):
        raise position.error(f"{name[:40]!r} is not an event's name")
    # An action is often put together from parts, so messages show it and not its line of Python.
    lines = (Line(text, Position(file, line, 1, text)) for text, (file, line) in actions)
    return EventText(name, tuple(lines), position, symbol=symbol)


def _position(file: str, line: int) -> Position:
    return Position(file, line, 1, linecache.getline(file, line).strip())
