"""Which lines of source are the user's, and which of them an instruction stands for."""

import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path, PurePath

from updown.isa.program import CodeMap
from updown.isa.source import Position

GENERATED_FILE = "<kernels>"
_LIBRARIES = Path(__file__).parent.parent / "lib"
_UNORDERED = re.compile(r"(//|#) *unordered\b")


@cache
def is_library(file: str) -> bool:
    return file == GENERATED_FILE or Path(file).is_relative_to(_LIBRARIES)


def is_marked_unordered(position: Position) -> bool:
    return bool(_UNORDERED.search(position.text))


def with_callers(position: Position | None) -> Iterator[Position]:
    """The position, and then each line of another file into which it was inlined."""
    while position:
        yield position
        position = position.caller


def own_line(position: Position | None) -> Position | None:
    return next((each for each in with_callers(position) if not is_library(each.file)), None)


def position_at(code: CodeMap, site: int) -> Position:
    section, instruction = code.locate(site)
    return instruction.position if instruction else section.position


def line_at(code: CodeMap, site: int) -> Position:
    """The user's line if there is one, and otherwise the library's."""
    position = position_at(code, site)
    return own_line(position) or position


def short(file: str, line: int) -> str:
    return PurePath(file).name + f":{line}" * bool(line)
