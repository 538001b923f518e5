"""Matches as the user sees them: under the file's own IDs, with dates as dates."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.match.pattern import Pattern, Variable
from updown.apps.match.selection import Words

_LISTED = 10
_TYPES = {"unsigned": "uint64", "integer": "int64", "decimal": "float64", "date": "datetime64[s]"}
# No name in a pattern has a blank, so these cannot clash with one.
_PATTERN_COLUMN, _RECORD_COLUMN = "matched pattern", "first record"

Table = dict[str, NDArray[Any]]
Texts = Callable[[], Mapping[int, bytes]]


def tabulate(
    patterns: Sequence[Pattern], found: Sequence[Words], texts: Texts, stream: bool
) -> list[Table]:
    """A table for each pattern, in order of the first record and then of the values."""
    tables = []
    for pattern, rows in zip(patterns, found, strict=True):
        reported = zip(pattern.report.items(), rows.T[1:], strict=True)
        table = {name: _column(variable, words, texts) for (name, variable), words in reported}
        order = np.lexsort([*reversed(table.values()), rows[:, 0]])
        if stream:
            table[_RECORD_COLUMN] = rows[:, 0]
        if len(patterns) > 1:
            table = {_PATTERN_COLUMN: np.full(len(rows), pattern.name), **table}
        tables.append({name: column[order] for name, column in table.items()})
    return tables


def first_rows(tables: Sequence[Table]) -> list[dict[str, Any]]:
    rows: list[dict[str, Any]] = []
    for table in tables:
        columns = (column[:_LISTED].tolist() for column in table.values())
        rows += (dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True))
    return rows


def combine(tables: Sequence[Table]) -> Table:
    """A column that the patterns do not all report alike is text, and empty for the others."""
    combined = {}
    for name in dict.fromkeys(name for table in tables for name in table):
        parts = [table.get(name, np.full(len(next(iter(table.values()))), "")) for table in tables]
        alike = len({part.dtype for part in parts}) == 1
        combined[name] = np.concatenate([part if alike else part.astype(str) for part in parts])
    return combined


def _column(variable: Variable, words: Words, texts: Texts) -> NDArray[Any]:
    if variable.kind != "text":
        column = words.view(_TYPES[variable.kind])
        return column.astype("U19") if variable.kind == "date" else column
    keys, places = np.unique(words.view(np.uint64), return_inverse=True)
    spelled = (texts()[key].decode(errors="replace") for key in keys.tolist())
    return np.array([each.removeprefix(variable.prefix) for each in spelled], dtype=str)[places]
