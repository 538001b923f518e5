"""A graph whose vertices lie in a random order. They keep their labels."""

from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr, rearranging
from updown.graphs.graph import Graph
from updown.graphs.labels import Labels
from updown.graphs.pieces import Pieces


class Shuffled(Graph):
    original: Graph
    seed: int
    numbers: NDArray[np.int32]  # What the original's vertices are here.

    def __init__(self, original: Graph, seed: int) -> None:
        if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
            raise InputError(f"the seed of a shuffle is a whole number from 0 up, not {seed!r:.60}")
        self.original, self.seed = unshuffled(original), int(seed)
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


def unshuffled(graph: Graph) -> Graph:
    """The graph with its vertices in order of label."""
    return graph.original if isinstance(graph, Shuffled) else graph


def original_vertices(graph: Graph, vertices: csr.Integers) -> csr.Integers:
    """What they are in the unshuffled graph. These numbers order them as their labels do."""
    return graph.origins[vertices] if isinstance(graph, Shuffled) else vertices


def in_original_order(graph: Graph, values: NDArray[Any]) -> NDArray[Any]:
    """A value for each vertex, as the unshuffled graph would list them."""
    return values[graph.numbers] if isinstance(graph, Shuffled) else values


def vertex_from_original(graph: Graph, vertex: int) -> int:
    return int(graph.numbers[vertex]) if isinstance(graph, Shuffled) else vertex
