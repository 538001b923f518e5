"""Graphs that applications derive from their input. The vertices keep their numbers."""

import numpy as np

from updown.errors import InputError
from updown.graphs import rearranging
from updown.graphs.graph import Graph, without_direction
from updown.graphs.transforms import pieces_of
from updown.graphs.weights import Repeats
from updown.graphs.wording import quoted


def unweighted(graph: Graph) -> Graph:
    return Graph(graph.offsets, graph.neighbors, graph.labels, graph.directed)


def reversed_arcs(graph: Graph) -> Graph:
    if not graph.directed:
        return graph
    if graph.weights is None:
        return Graph(*rearranging.transposed(pieces_of(graph)), graph.labels, True)
    matrix = graph.to_scipy(weights=True).tocsc()
    offsets, sources = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32)
    return Graph(offsets, sources, graph.labels, True, matrix.data)


def counted_both_ways(graph: Graph) -> Graph:
    """Undirected, and an edge weighs 2 if it stands for two opposite arcs."""
    if not graph.directed:
        return unweighted(graph)
    ones = Graph(graph.offsets, graph.neighbors, graph.labels, True, np.ones(graph.edges))
    return without_direction(ones, Repeats("sum"))


def refuse_negative_weights(graph: Graph, who: str) -> Graph:
    if graph.weights is not None and graph.weights.min(initial=0) < 0:
        arc = int(graph.weights.argmin())
        source = graph.offsets.searchsorted(arc, "right") - 1
        first, second = map(quoted, graph.labels[[source, graph.neighbors[arc]]].tolist())
        raise InputError(
            f"{who} cannot take a negative weight, and the edge from {first} to {second}"
            f" has {graph.weights[arc]:g}; --no-weights leaves the weights out"
        )
    return graph
