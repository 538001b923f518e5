"""Vertex labels, and their numbering in ascending order.

Labels are an int64 array where they fit, and otherwise an object array of all int or all str.
"""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.columns import transformed
from updown.bulk.team import in_order
from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.limits import require_room

Labels = NDArray[Any]

# A table for a range of labels takes five bytes for each, whether it is used or not.
_WIDEST_TABLE = 1 << 27


def label_array(values: Sequence[int] | Sequence[str]) -> Labels:
    if len(values) and isinstance(values[0], str):
        return np.array(values, dtype=object)
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def is_text(labels: Labels) -> bool:
    return bool(len(labels)) and isinstance(labels[0], str)


def as_labels(values: Iterable[Any]) -> Labels:
    """Python values as labels: integers if all are whole numbers, and otherwise their text."""
    items = list(values)
    if any(map(is_missing, items)):
        raise InputError("a vertex label is missing (None, NaN or NA)")
    if all(isinstance(item, Integral) or _is_whole_float(item) for item in items):
        return label_array([int(item) for item in items])
    names = [str(item) for item in items]
    try:
        distinct = len(set(items))
    except TypeError as problem:
        raise InputError(f"a vertex label must be a number or text: {problem}") from None
    if len(set(names)) != distinct:
        raise InputError("vertex labels of different types are confused as text, as 1 and '1' are")
    return label_array(names)


def is_missing(item: Any) -> bool:
    """NaN and NaT differ from themselves, and pandas' NA gives itself instead of an answer."""
    differs = item != item
    return (
        item is None
        or differs is True
        or differs is np.True_
        or (differs is item and not isinstance(item, bool | np.bool_))
    )


def are_whole(values: NDArray[Any]) -> bool:
    """Whether these numbers are integers, and if floats, small enough not to have been rounded."""
    if values.dtype.kind != "f":
        return True
    exact = np.abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)
    return bool((exact & (values == np.trunc(values))).all())


def _is_whole_float(item: object) -> bool:
    return isinstance(item, float | np.floating) and item.is_integer() and abs(float(item)) < 2**53


def number(values: NDArray[Any]) -> tuple[Labels, NDArray[np.int32]]:
    """The distinct labels of a flat array, in order, and the index of each item among them."""
    if values.dtype == object or not len(values):
        items = values.tolist()
        distinct = sorted(set(items))
        index = {label: position for position, label in enumerate(distinct)}
        return label_array(distinct), np.fromiter(map(index.get, items), np.int32, len(items))
    bounds = [(int(piece.min()), int(piece.max())) for piece in pages.walk(values)]
    low, high = min(low for low, _ in bounds), max(high for _, high in bounds)
    if high - low < min(len(values), _WIDEST_TABLE):
        return _number_dense(values, low, high)
    labels = _distinct(values)
    tables = _hash_tables(labels)
    return labels, transformed(values, lambda piece: _look_up(labels, tables, piece), np.int32)


def _number_dense(values: csr.Integers, low: int, high: int) -> tuple[Labels, NDArray[np.int32]]:
    present = np.zeros(high - low + 1, bool)

    def mark(part: slice) -> None:
        present[np.subtract(values[part], low, dtype=np.int64)] = True
        pages.let_go(values[part])

    list(in_order(mark, pages.pieces_of(values)))
    if low == 0 and values.dtype == np.int32 and present.all():
        return np.arange(high + 1), values.astype(np.int32, copy=False)
    index = np.cumsum(present, dtype=np.int32)
    index -= 1

    def indices(piece: csr.Integers) -> NDArray[np.int32]:
        return index.take(np.subtract(piece, low, dtype=np.int64))

    return np.flatnonzero(present) + low, transformed(values, indices, np.int32)


def _distinct(values: csr.Integers) -> Labels:
    """Pieces are merged into what is known once they are as large, which keeps the work linear."""

    def of_piece(part: slice) -> NDArray[Any]:
        found = csr.drop_repeats(np.sort(values[part]))
        pages.let_go(values[part])
        return found

    def merged(parts: list[NDArray[Any]]) -> NDArray[Any]:
        joined = np.concatenate(parts, dtype=np.int64)
        parts.clear()
        joined.sort()
        return csr.drop_repeats(joined)

    parts: list[NDArray[Any]] = []
    for found in in_order(of_piece, pages.pieces_of(values), "numbering the vertices"):
        parts.append(found)
        if sum(map(len, parts)) > 2 * len(parts[0]):
            parts = [merged(parts)]
            require_room("the graph", len(parts[0]))
    return merged(parts)


def _look_up(
    labels: Labels, tables: list[NDArray[np.int32]], values: csr.Integers
) -> NDArray[np.int32]:
    """Hashing, because a binary search would miss the cache at each of its steps."""
    indices = np.empty(len(values), np.int32)
    for part in csr.steps(len(values)):
        keys, missing = values[part].astype(np.int64), np.arange(part.start, part.stop)
        for level, table in enumerate(tables):
            indices[missing] = found = table.take(_slots(keys, level, len(table)))
            wrong = np.flatnonzero(labels.take(found) != keys)
            keys, missing = keys.take(wrong), missing.take(wrong)
    return indices


def _hash_tables(labels: Labels) -> list[NDArray[np.int32]]:
    """Tables of indices. Labels that lose their slot in one table go into the next."""
    tables: list[NDArray[np.int32]] = []
    unplaced = np.arange(len(labels), dtype=np.int32)
    while len(unplaced):
        table = np.zeros(2 << len(unplaced).bit_length(), np.int32)
        slots = _slots(labels[unplaced], len(tables), len(table))
        table[slots] = unplaced
        unplaced = unplaced[table[slots] != unplaced]
        tables.append(table)
    return tables


def _slots(keys: NDArray[np.int64], level: int, size: int) -> NDArray[np.int64]:
    multiplier = np.uint64(pow(int(csr.GOLDEN_RATIO), level + 1, 1 << 64))
    return (keys.view(np.uint64) * multiplier >> np.uint64(65 - size.bit_length())).view(np.int64)


def find(labels: Labels, values: csr.Integers) -> tuple[NDArray[np.int32], int | None]:
    """The index of each value among sorted labels, and the position of the first absent value."""
    if not len(labels):
        return np.zeros(len(values), np.int32), 0 if len(values) else None
    consecutive = int(labels[-1]) - int(labels[0]) == len(labels) - 1
    wide = object in (labels.dtype, values.dtype)
    indices = values - labels[0] if consecutive and not wide else labels.searchsorted(values)
    absent = labels.take(indices, mode="clip") != values
    return indices.astype(np.int32), int(absent.argmax()) if absent.any() else None
