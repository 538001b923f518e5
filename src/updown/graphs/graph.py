"""The graph that every application takes."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from itertools import chain
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr, rearranging
from updown.graphs.labels import Labels, as_labels, number
from updown.graphs.limits import require_room
from updown.graphs.pieces import Pieces

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """An immutable graph without self-loops or duplicate edges, in compressed sparse rows.

    Vertices are numbered from 0 in ascending order of label, unless they are `shuffled`. Get one
    from `read_graph` or a `from_` method; the constructor trusts its arguments.
    """

    def __init__(
        self,
        offsets: NDArray[np.int64],
        neighbors: NDArray[np.int32],
        labels: Labels,
        directed: bool,
    ) -> None:
        for array in (offsets, neighbors, labels):
            array.flags.writeable = False
        self._offsets, self._neighbors, self._labels = offsets, neighbors, labels
        self._vertices, self._arcs, self._directed = len(labels), len(neighbors), directed

    def __repr__(self) -> str:
        return f"Graph(vertices={self.vertices}, edges={self.edges}, directed={self.directed})"

    @property
    def vertices(self) -> int:
        return self._vertices

    @property
    def edges(self) -> int:
        """The number of edges. An undirected edge counts once."""
        return self._arcs if self._directed else self._arcs // 2

    @property
    def directed(self) -> bool:
        return self._directed

    @property
    def offsets(self) -> NDArray[np.int64]:
        """Vertex v's neighbours are `neighbors[offsets[v]:offsets[v + 1]]`."""
        return self._offsets

    @property
    def neighbors(self) -> NDArray[np.int32]:
        """Every neighbour list, each ascending. An undirected edge is listed at both ends."""
        return self._neighbors

    @property
    def labels(self) -> Labels:
        """Each vertex's label: int64, or Python objects for text and for larger integers."""
        return self._labels

    @property
    def degrees(self) -> NDArray[np.int64]:
        """The length of each neighbour list: out-degrees if the graph is directed."""
        return np.diff(self.offsets)

    def undirected(self) -> Graph:
        if not self.directed:
            return self
        rows = rearranging.symmetric(Pieces(self.offsets, self.neighbors))
        return Graph(*rows, self.labels, directed=False)

    def shuffled(self, seed: int = 1) -> Graph:
        """The same graph with its vertices in a random order, which spreads its hubs over DRAM."""
        return Shuffled(self, seed)

    @staticmethod
    def from_edges(pairs: Any, *, directed: bool = False, labels: Iterable[Any] = ()) -> Graph:
        """From an (m, 2) array or pairs of labels. `labels` adds vertices that may have no edge."""
        ends, extra = _flatten(pairs), list(labels)
        values: NDArray[Any]
        if isinstance(ends, list):
            values = as_labels(ends + extra)
        elif not extra:
            values = ends
        elif (more := as_labels(extra)).dtype == np.int64:
            values = np.concatenate([ends, more])
        else:
            values = as_labels(ends.tolist() + extra)
        names, indices = number(values)
        return _build(indices[0 : len(ends) : 2], indices[1 : len(ends) : 2], names, directed)

    @staticmethod
    def from_networkx(graph: Any) -> Graph:
        """From any NetworkX graph, directed if that is. Attributes are left behind."""
        return Graph.from_edges(graph.edges(), directed=graph.is_directed(), labels=graph)

    @staticmethod
    def from_scipy(matrix: Any, *, directed: bool = False) -> Graph:
        """From a square matrix, sparse or dense, in which each stored entry is an edge."""
        from scipy.sparse import coo_array

        try:
            entries = coo_array(matrix)
        except (TypeError, ValueError) as problem:
            raise InputError(f"not a matrix: {problem}") from None
        if entries.shape != (entries.shape[0],) * 2:
            raise InputError(f"a graph's matrix is square, but this has shape {entries.shape}")
        require_room("the matrix", entries.shape[0], entries.nnz)
        return _build(entries.row, entries.col, np.arange(entries.shape[0]), directed)

    def to_edges(self) -> Labels:
        """An (edges, 2) array of labels, sorted. An undirected edge has its lower end first."""
        return self.labels[csr.edge_ends(self.offsets, self.neighbors, directed=self.directed)]

    def to_networkx(self) -> Any:
        """A `networkx.Graph` or `DiGraph` whose nodes are the labels."""
        try:
            import networkx  # type: ignore[import-untyped]
        except ImportError:
            raise InputError("this needs NetworkX: pip install networkx") from None
        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.add_nodes_from(self.labels.tolist())
        graph.add_edges_from(self.to_edges().tolist())
        return graph

    def to_scipy(self) -> csr_array[np.int64]:
        """The adjacency matrix, with a 1 for each arc. Row v belongs to `labels[v]`."""
        from scipy.sparse import csr_array

        ones = np.ones(len(self.neighbors), np.int64)
        shape = (self.vertices, self.vertices)
        return csr_array((ones, self.neighbors.copy(), self.offsets.copy()), shape=shape)


class Shuffled(Graph):
    """A graph whose vertices lie in a random order. They keep their labels."""

    original: Graph
    seed: int
    numbers: NDArray[np.int32]  # What the original's vertices are here.

    def __init__(self, original: Graph, seed: int) -> None:
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed of a shuffle is a whole number from 0 up, not {seed!r:.60}")
        self.original = original.original if isinstance(original, Shuffled) else original
        self.seed = int(seed)
        self._vertices, self._directed = original.vertices, original.directed
        self.numbers = np.arange(self._vertices, dtype=np.int32)
        np.random.default_rng(self.seed).shuffle(self.numbers)
        rows = Pieces(self.original.offsets, self.original.neighbors)
        self._offsets, self._neighbors = rearranging.renumbered(rows, "shuffled", self.numbers)
        self._arcs = len(self._neighbors)

    def __reduce__(self) -> tuple[Any, ...]:
        return Shuffled, (self.original, self.seed)

    @cached_property
    def origins(self) -> NDArray[np.int32]:
        origins = np.empty_like(self.numbers)
        origins[self.numbers] = np.arange(self._vertices, dtype=np.int32)
        return origins

    @cached_property
    def labels(self) -> Labels:
        labels = self.original.labels[self.origins]
        labels.flags.writeable = False
        return labels

    def undirected(self) -> Graph:
        return Shuffled(self.original.undirected(), self.seed) if self.directed else self


def _build(sources: csr.Integers, targets: csr.Integers, labels: Labels, directed: bool) -> Graph:
    return Graph(*csr.compress(sources, targets, len(labels), directed=directed), labels, directed)


def _flatten(pairs: Any) -> csr.Integers | list[Any]:
    """The ends of the pairs in turn, left in an array if they are machine integers."""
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
