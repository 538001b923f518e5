"""Vertex labels, and their numbering in ascending order.

Labels are an int64 array where they fit, and otherwise an object array of all int or all str.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr

Labels = NDArray[Any]


def label_array(values: Sequence[int] | Sequence[str]) -> Labels:
    if len(values) and isinstance(values[0], str):
        return np.array(values, dtype=object)
    try:
        return np.array(values, dtype=np.int64)
    except OverflowError:
        return np.array(values, dtype=object)


def number(values: NDArray[Any]) -> tuple[Labels, NDArray[np.int32]]:
    """The distinct labels of a flat array, in order, and the index of each item among them."""
    if values.dtype == object or not len(values):
        items = values.tolist()
        distinct = sorted(set(items))
        index = {label: position for position, label in enumerate(distinct)}
        return label_array(distinct), np.fromiter(map(index.get, items), np.int32, len(items))
    low, high = int(values.min()), int(values.max())
    if high - low < 4 * len(values):
        return _number_dense(values, low, high)
    return _number_sparse(values)


def _number_dense(values: csr.Integers, low: int, high: int) -> tuple[Labels, NDArray[np.int32]]:
    present = np.zeros(high - low + 1, bool)
    for part in csr.steps(len(values)):
        present[values[part].astype(np.int64) - low] = True
    index = None if present.all() else np.cumsum(present, dtype=np.int32) - 1
    indices = np.empty(len(values), np.int32)
    for part in csr.steps(len(values)):
        shifted = values[part].astype(np.int64) - low
        indices[part] = shifted if index is None else index[shifted]
    return np.flatnonzero(present) + low, indices


def _number_sparse(values: csr.Integers) -> tuple[Labels, NDArray[np.int32]]:
    labels, indices = np.unique(values, return_inverse=True)
    return labels.astype(np.int64), indices.astype(np.int32)
