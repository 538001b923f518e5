"""Vertex labels, and their numbering in ascending order.

Labels are an int64 array where they fit, and otherwise an object array of all int or all str.
"""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr

Labels = NDArray[Any]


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
    if any(item is None or (isinstance(item, float) and np.isnan(item)) for item in items):
        raise InputError("a vertex label is missing (None or NaN)")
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


def _is_whole_float(item: object) -> bool:
    return isinstance(item, float) and item.is_integer() and abs(item) < 1 << 53


def number(values: NDArray[Any]) -> tuple[Labels, NDArray[np.int32]]:
    """The distinct labels of a flat array, in order, and the index of each item among them."""
    if values.dtype == object or not len(values):
        items = values.tolist()
        distinct = sorted(set(items))
        index = {label: position for position, label in enumerate(distinct)}
        return label_array(distinct), np.fromiter(map(index.get, items), np.int32, len(items))
    low, high = int(values.min()), int(values.max())
    if high - low < len(values):
        return _number_dense(values, low, high)
    labels = csr.drop_repeats(np.sort(values)).astype(np.int64, copy=False)
    return labels, _look_up(labels, values)


def _number_dense(values: csr.Integers, low: int, high: int) -> tuple[Labels, NDArray[np.int32]]:
    present = np.zeros(high - low + 1, bool)
    for part in csr.steps(len(values)):
        present[np.subtract(values[part], low, dtype=np.int64)] = True
    index = None if present.all() else np.cumsum(present, dtype=np.int32) - 1
    if index is None and low == 0:
        return np.arange(high + 1), values.astype(np.int32, copy=False)
    indices = np.empty(len(values), np.int32)
    for part in csr.steps(len(values)):
        shifted = np.subtract(values[part], low, dtype=np.int64)
        indices[part] = shifted if index is None else index.take(shifted)
    return np.flatnonzero(present) + low, indices


def _look_up(labels: Labels, values: csr.Integers) -> NDArray[np.int32]:
    """Hashing, because a binary search would miss the cache at each of its steps."""
    tables = _hash_tables(labels)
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
