"""Columns as lines of text that a spreadsheet opens safely."""

import re
from collections.abc import Iterable, Sequence
from typing import IO, Any

from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.wording import counted, quoted

# Leading apostrophes are matched too, so that no two texts are written alike.
_FORMULA = re.compile(r"'*(\s*[-=+@\uff0b\uff0d\uff1d\uff20]|[\t\r])")
_PLAIN = re.compile(r"\w[\w.:/-]*")


def looks_like_formula(value: object) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value))


def describe_guards(texts: Iterable[object]) -> str | None:
    """A remark on those of the texts that `cell` changes, if there are any."""
    guarded = dict.fromkeys(filter(looks_like_formula, texts))
    if not guarded:
        return None
    return (
        f"put ' before {counted(len(guarded), 'label')} that a spreadsheet would take as a"
        f" formula, such as {quoted(next(iter(guarded)))}"
    )


def cell(value: object) -> str:
    """A number as it is. Text is quoted unless it is one word, and a formula gets an apostrophe."""
    if not isinstance(value, str) or _PLAIN.fullmatch(value):
        return str(value)
    guard = "'" if looks_like_formula(value) else ""
    return '"' + guard + value.replace('"', '""') + '"'


def write_rows(stream: IO[bytes], columns: Sequence[NDArray[Any]], separator: str) -> None:
    for part in csr.steps(len(columns[0])):
        cells = [
            map(str if column.dtype.kind in "biuf" else cell, column[part].tolist())
            for column in columns
        ]
        lines = "\n".join(map(separator.join, zip(*cells, strict=True)))
        stream.write(lines.encode(errors="backslashreplace") + b"\n")
