"""Sparse products for the checks of 4-cycles and Jaccard. They share no code with a driver."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from updown.graphs import Graph

if TYPE_CHECKING:
    from scipy.sparse import csr_array

    Matrix = csr_array[Any]

# Paths of two edges multiplied out at a time, which bounds a check's memory.
_PATHS_PER_BATCH = 2_000_000


def product_batches(left: Matrix, right: Matrix) -> Iterator[tuple[slice, Matrix]]:
    """Runs of rows, each with its part of `left @ right`."""
    for rows in _batches(left @ np.diff(right.indptr).astype(np.int64)):
        yield rows, left[rows] @ right


def by_rising_degree(graph: Graph) -> tuple[Matrix, Any]:
    """The adjacency matrix in the order that keeps products small, and each row's vertex."""
    adjacency = graph.undirected().to_scipy().astype(np.int32)
    order = np.argsort(np.diff(adjacency.indptr), kind="stable")
    return adjacency[order][:, order], order


def _batches(paths: NDArray[np.int64]) -> Iterator[slice]:
    cuts = np.flatnonzero(np.diff(np.cumsum(paths) // _PATHS_PER_BATCH)) + 1
    return map(slice, [0, *cuts], [*cuts, len(paths)])
