"""Between a graph that may be shuffled and its original."""

from typing import Any

from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.graph import Graph, Shuffled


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
