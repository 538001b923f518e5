"""Edges and weights as Python's other libraries hold them."""

from collections.abc import Callable, Iterable
from itertools import chain
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.labels import Labels, as_labels, is_missing, number
from updown.graphs.weights import Listed, Unusable
from updown.graphs.wording import quoted


def numbered_ends(pairs: Any, more: Iterable[Any] = ()) -> tuple[Labels, NDArray[np.int32]]:
    """The labels of the pairs and of more vertices, and source, target, source, target ..."""
    ends, extra = _flatten(pairs), list(more)
    values: NDArray[Any]
    if isinstance(ends, list):
        values = as_labels(ends + extra)
    elif not extra:
        values = ends
    elif (labels := as_labels(extra)).dtype == np.int64:
        values = np.concatenate([ends, labels])
    else:
        values = as_labels(ends.tolist() + extra)
    names, indices = number(values)
    return names, indices[: len(ends)]


def _flatten(pairs: Any) -> csr.Integers | list[Any]:
    """The ends of the pairs in turn, left in an array if they are machine integers."""
    if hasattr(pairs, "iloc") and pairs.shape[1:] == (2,) and not _are_alike(pairs.dtypes):
        pairs = pairs.astype(object)  # Or pandas would join two kinds of integer as floats.
    if hasattr(pairs, "__array__"):
        pairs = np.asarray(pairs)
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2):
            raise InputError(f"edges are an array of shape (m, 2), not {pairs.shape}")
        if pairs.dtype.kind in "iu" and pairs.max(initial=0) < 1 << 63:
            return np.asarray(pairs.reshape(-1), np.int64)
        return list(pairs.reshape(-1).tolist())
    rows = list(pairs)
    for position, row in enumerate(rows):
        if isinstance(row, str) or not hasattr(row, "__len__") or len(row) != 2:
            raise InputError(f"an edge is a pair of labels, but item {position} is {row!r:.60}")
    return list(chain.from_iterable(rows))


def _are_alike(dtypes: Iterable[Any]) -> bool:
    first, second = dtypes
    return isinstance(first, np.dtype) and first == second


def listed_weights(values: Any, place: Callable[[int], str]) -> Listed:
    """`place` names the edge at a position. None if all are missing."""
    array = np.asarray(values) if hasattr(values, "__array__") else np.fromiter(values, object)
    if array.ndim != 1:
        raise InputError(f"weights are one number for each edge, not of shape {array.shape}")
    if array.dtype.kind in "biuf":
        weights = array.astype(np.float64)
    else:
        weights = np.fromiter(map(_as_real, array.tolist()), np.float64, len(array))
    if (is_bad := ~np.isfinite(weights)).any():
        if is_bad.all() and all(map(is_missing, array.tolist())):
            return None
        value = array[at := int(is_bad.argmax())]
        return unusable(place(at), "" if is_missing(value) else str(value))
    return weights


def _as_real(value: object) -> float:
    try:
        return float(value) if isinstance(value, Real) or hasattr(value, "as_tuple") else np.nan  # type: ignore[arg-type]
    except (OverflowError, ValueError):
        return np.nan


def unusable(place: str, spelling: str) -> Unusable:
    cause = f"the weight {quoted(spelling)} is not a finite number" if spelling else None
    return Unusable(f"{place}: {cause or 'the weight is missing'}")


def matrix_entries(matrix: Any) -> tuple[tuple[int, ...], NDArray[np.int32], Listed]:
    """Its shape, the row and column of each stored entry, and their values unless all are 1."""
    from scipy.sparse import coo_array

    try:
        entries = coo_array(matrix, copy=True)
    except (TypeError, ValueError) as problem:
        raise InputError(f"not a matrix: {problem}") from None
    if entries.ndim != 2:
        raise InputError(f"a graph's matrix is square, but this has shape {entries.shape}")
    entries.sum_duplicates()
    ends = np.stack(entries.coords, axis=1).reshape(-1).astype(np.int32)
    if (entries.data == 1).all():
        return entries.shape, ends, None
    weights = listed_weights(entries.data, lambda at: f"entry {ends[2 * at : 2 * at + 2].tolist()}")
    return entries.shape, ends, weights
