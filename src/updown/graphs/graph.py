"""The graph that every application takes."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import conversions, csr, rearranging
from updown.graphs import weights as weighing
from updown.graphs.labels import Labels
from updown.graphs.limits import require_room
from updown.graphs.pieces import Pieces
from updown.graphs.weights import Listed, Repeats, Unusable, Values

if TYPE_CHECKING:
    from scipy.sparse import csr_array


class Graph:
    """An immutable graph without self-loops or duplicate edges, in compressed sparse rows.

    Vertices are numbered from 0 in ascending order of label, unless they are `shuffled`. Get one
    from `read_graph` or a `from_` method; the constructor trusts its arguments.
    """

    _weights: Listed | Callable[[], Values] = None  # A function works them out when first needed.
    _recipe: Any = None  # That of the generator which drew it.

    def __init__(
        self,
        offsets: NDArray[np.int64],
        neighbors: NDArray[np.int32],
        labels: Labels,
        directed: bool,
        weights: Listed | Callable[[], Values] = None,
    ) -> None:
        for array in (offsets, neighbors, labels, weights):
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        self._weights = weights
        self._offsets, self._neighbors, self._labels = offsets, neighbors, labels
        self._vertices, self._arcs, self._directed = len(labels), len(neighbors), directed

    def __repr__(self) -> str:
        return f"Graph(vertices={self.vertices}, edges={self.edges}, directed={self.directed})"

    @property
    def vertices(self) -> int:
        """The number of vertices."""
        return self._vertices

    @property
    def edges(self) -> int:
        """The number of edges. An undirected edge counts once."""
        return self._arcs if self._directed else self._arcs // 2

    @property
    def directed(self) -> bool:
        """Whether each edge leads one way only."""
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

    @property
    def weighted(self) -> bool:
        """Whether every edge has a weight."""
        return self._weights is not None and not isinstance(self._weights, Unusable)

    @property
    def weights(self) -> Values | None:
        """One for each of `neighbors`, or None. Raises InputError if one was bad or missing."""
        if isinstance(self._weights, Unusable):
            raise InputError(self._weights.cause)
        if callable(self._weights):
            self._weights = self._weights()
        return self._weights

    def _derive(
        self, function: Callable[..., Values], *given: Any
    ) -> Listed | Callable[[], Values]:
        """The weights of a graph that is made of this one: `function(self, *given)`, if any."""
        return partial(function, self, *given) if self.weighted else self._weights

    def undirected(self) -> Graph:
        """Where two opposite arcs have different weights, the edge has the lesser."""
        return without_direction(self, Repeats())

    def shuffled(self, seed: int = 1) -> Graph:
        """The same graph with its vertices in a random order, which spreads its hubs over DRAM."""
        return Shuffled(self, seed)

    @staticmethod
    def from_edges(
        pairs: Any,
        *,
        directed: bool = False,
        labels: Iterable[Any] = (),
        weights: Iterable[Any] | None = None,
        repeated_weights: str | None = None,
    ) -> Graph:
        """From an (m, 2) array or pairs of labels. `labels` adds vertices that may have no edge.

        A repeated edge keeps its least weight, or the "max", "sum", "first" or "last".
        """
        names, ends = conversions.numbered_ends(pairs, labels)
        listed = None
        if weights is not None:
            values: Any = weights if hasattr(weights, "__array__") else list(weights)
            listed = conversions.listed_weights(values, lambda at: f"edge {at}")
            if len(values) != len(ends) // 2:
                raise InputError(f"there are {len(values):,} weights for {len(ends) // 2:,} edges")
        return _build(ends, names, directed, listed, repeated_weights)

    @staticmethod
    def from_networkx(
        graph: Any, *, weight: str | None = "weight", repeated_weights: str | None = None
    ) -> Graph:
        """From any NetworkX graph, directed if that is. Of its attributes only a weight is kept."""
        names, ends = conversions.numbered_ends(pairs := list(graph.edges()), graph)
        values = [] if weight is None else [value for *_, value in graph.edges(data=weight)]
        listed = (
            conversions.listed_weights(values, lambda at: f"edge {pairs[at]}") if values else None
        )
        return _build(ends, names, graph.is_directed(), listed, repeated_weights)

    @staticmethod
    def from_scipy(
        matrix: Any, *, directed: bool = False, repeated_weights: str | None = None
    ) -> Graph:
        """From a square matrix, sparse or dense, in which each stored entry is an edge.

        The entries are the weights, unless all are 1.
        """
        shape, ends, listed = conversions.matrix_entries(matrix)
        if shape[0] != shape[1]:
            raise InputError(f"a graph's matrix is square, but this has shape {shape}")
        require_room("the matrix", shape[0], len(ends) // 2)
        return _build(ends, np.arange(shape[0]), directed, listed, repeated_weights)

    @staticmethod
    def from_pandas(
        frame: Any,
        source: Any = "source",
        target: Any = "target",
        weight: Any = None,
        *,
        directed: bool = False,
        repeated_weights: str | None = None,
    ) -> Graph:
        """From an edge in each row. Weights are in the column "weight", if none is named."""
        weight = "weight" if weight is None and "weight" in frame.columns else weight
        for name in (source, target, *([] if weight is None else [weight])):
            if name not in frame.columns:
                raise InputError(f"there is no column {name!r:.60} among {list(frame)!r:.200}")
        return Graph.from_edges(
            frame[[source, target]],
            directed=directed,
            weights=None if weight is None else frame[weight],
            repeated_weights=repeated_weights,
        )

    def to_edges(self) -> Labels:
        """An (edges, 2) array of labels, sorted. An undirected edge has its lower end first."""
        return self.labels[csr.edge_ends(self.offsets, self.neighbors, directed=self.directed)]

    def edge_weights(self) -> Values:
        """The weights in the order of `to_edges`. Those of a graph that has none are 1."""
        if (weights := self.weights) is None:
            return np.ones(self.edges)
        return weights if self.directed else weights[csr.row_of_each(self.offsets) < self.neighbors]

    def to_networkx(self, *, weights: bool = False) -> Any:
        """A `networkx.Graph` or `DiGraph` whose nodes are the labels."""
        import networkx

        graph = networkx.DiGraph() if self.directed else networkx.Graph()
        graph.add_nodes_from(self.labels.tolist())
        if weights:
            pairs = zip(self.to_edges().tolist(), self.edge_weights().tolist(), strict=True)
            graph.add_weighted_edges_from((*ends, weight) for ends, weight in pairs)
        else:
            graph.add_edges_from(self.to_edges().tolist())
        return graph

    def to_scipy(self, *, weights: bool = False) -> csr_array[Any]:
        """The adjacency matrix, with a 1 or the weight for each arc. Row v is `labels[v]`'s."""
        from scipy.sparse import csr_array

        values = self.weights if weights else None
        entries = np.ones(len(self.neighbors), np.int64) if values is None else values.copy()
        shape = (self.vertices, self.vertices)
        return csr_array((entries, self.neighbors.copy(), self.offsets.copy()), shape=shape)

    def to_pandas(self) -> Any:
        """The columns `source` and `target` of `to_edges`, and `weight` if there are weights."""
        try:
            import pandas
        except ImportError:
            raise InputError("this needs pandas: pip install pandas") from None
        frame = pandas.DataFrame(self.to_edges(), columns=["source", "target"])
        return frame.assign(weight=self.edge_weights()) if self.weighted else frame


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
        lists = self._offsets, self._neighbors
        self._weights = self.original._derive(weights_for, lists, self.numbers)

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


def without_direction(graph: Graph, repeats: Repeats) -> Graph:
    if not graph.directed:
        return graph
    lists = rearranging.symmetric(Pieces(graph.offsets, graph.neighbors))
    return Graph(*lists, graph.labels, False, graph._derive(weights_for, lists, None, repeats))


def with_rows_as(graph: Graph, labels: Labels, directed: bool) -> Graph:
    """The same rows and weights, under other labels or taken as arcs."""
    return Graph(graph.offsets, graph.neighbors, labels, directed, graph._derive(_own_weights))


def _own_weights(graph: Graph) -> Values:
    assert graph.weights is not None
    return graph.weights


def weights_for(
    graph: Graph,
    lists: rearranging.Lists,
    numbers: NDArray[np.int32] | None,
    repeats: Repeats | None = None,
) -> Values:
    """A weighted graph's weights, for rows that were made of it. See `weights.of_rows`."""
    source = Pieces(graph.offsets, graph.neighbors)
    return weighing.of_rows(lists, graph.labels, source, _own_weights(graph), numbers, repeats)


def _build(
    ends: NDArray[np.int32], labels: Labels, directed: bool, listed: Listed, rule: str | None
) -> Graph:
    lists = csr.compress(ends[0::2], ends[1::2], len(labels), directed=directed)
    repeats = weighing.repeats_by(rule)
    if not isinstance(listed, np.ndarray):
        return Graph(*lists, labels, directed, listed)
    later = partial(weighing.of_ends, lists, labels, ends, listed, directed, repeats)
    return Graph(*lists, labels, directed, later)
