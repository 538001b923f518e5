"""Any application's result, however nested, as text and tables of a bounded size."""

from collections.abc import Container, Mapping
from typing import Any

import numpy as np

from updown.studies import rates
from updown.studies.pages import Column, Table
from updown.studies.wording import clipped

_MOST_ITEMS = 200
_MOST_COLUMNS = 20
_MOST_CHARACTERS = 200_000
_CELL_CHARACTERS = 20  # About what its markup takes.
_LABEL_KEYS = {"source", "target", "vertex", "label"}


def lay_out(result: Mapping[str, Any]) -> list[tuple[str, str | Table]]:
    return [
        (title(key), rates.with_unit(key, value, result) or _Layout().value(value, key))
        for key, value in result.items()
    ]


def title(key: object) -> str:
    text = clipped(str(key).replace("_", " "), 100)
    return text[:1].upper() + text[1:]


def scalar(value: Any, key: object = None, beside: Container[str] = ()) -> str:
    """A number under no key, or under that of a vertex, may be a label, and gets no commas."""
    if rate := rates.with_unit(key, value, beside):
        return rate
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int) and key is not None and key not in _LABEL_KEYS:
        return f"{value:,}"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e5 <= abs(value) < 1e15 else f"{value:.6g}"
    return "none" if value is None else clipped(str(value))


def is_scalar(value: Any) -> bool:
    return not isinstance(value, Mapping | list | tuple | np.ndarray)


class _Layout:
    def __init__(self) -> None:
        self._room = _MOST_CHARACTERS

    def value(self, value: Any, key: object = None) -> str | Table:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if is_scalar(value):
            text = scalar(value, key)
            self._room -= len(text) + _CELL_CHARACTERS
            return text
        if not value:
            return "none"
        if isinstance(value, Mapping):
            rows = [[name, rates.with_unit(name, each) or each] for name, each in value.items()]
            return self._table([None, None], rows)
        if all(map(is_scalar, value)):
            more = f", and {len(value) - _MOST_ITEMS:,} more" * (len(value) > _MOST_ITEMS)
            return f"{self.value(', '.join(map(scalar, value[:_MOST_ITEMS])))}{more}"
        return self._table(*_as_rows(value))

    def _table(self, keys: list[Any], rows: list[Any]) -> Table:
        shown = []
        for row in rows[:_MOST_ITEMS]:
            if self._room <= 0:
                break
            shown.append([self.value(cell, key) for cell, key in zip(row, keys, strict=True)])
        columns = [
            Column(
                "" if key is None else title(key),
                kind="figure" if isinstance(first, int | float | np.number) else "text",
            )
            for key, first in zip(keys, rows[0], strict=True)
        ]
        return Table(columns, shown, len(rows) - len(shown))


def _as_rows(items: Any) -> tuple[list[Any], list[Any]]:
    """The keys of the columns, and the rows. Items that are not alike get one cell each."""
    first = items[0]
    if not is_scalar(first) and 0 < len(first) <= _MOST_COLUMNS:
        if all(isinstance(each, Mapping) and each.keys() == first.keys() for each in items):
            return list(first), [[each[key] for key in first] for each in items]
        if all(isinstance(each, list | tuple) and len(each) == len(first) for each in items):
            return [None] * len(first), list(items)
    return [None], [[each] for each in items]
