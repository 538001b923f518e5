"""The graph that every application takes."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.labels import Labels, number

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """An immutable simple graph in compressed sparse rows."""

    def __init__(
        self,
        offsets: NDArray[np.int64],
        neighbors: NDArray[np.int32],
        labels: Labels,
        directed: bool,
    ) -> None:
        for array in (offsets, neighbors, labels):
            array.flags.writeable = False
        self.offsets, self.neighbors, self.labels = offsets, neighbors, labels
        self.directed = directed
        self.vertices = len(labels)
        self.edges = len(neighbors) // (1 if directed else 2)

    @property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)

    @staticmethod
    def from_edges(pairs: Any, *, directed: bool = False) -> Graph:
        labels, ends = number(np.asarray(pairs).reshape(-1))
        rows = csr.compress(ends[0::2], ends[1::2], len(labels), directed=directed)
        return Graph(*rows, labels, directed)

    def undirected(self) -> Graph:
        if not self.directed:
            return self
        sources = csr.row_of_each(self.offsets)
        rows = csr.compress(sources, self.neighbors, self.vertices, directed=False)
        return Graph(*rows, self.labels, False)

    def to_scipy(self) -> csr_array[np.int64]:
        from scipy.sparse import csr_array

        ones = np.ones(len(self.neighbors), np.int64)
        shape = (self.vertices, self.vertices)
        return csr_array((ones, self.neighbors.copy(), self.offsets.copy()), shape=shape)
