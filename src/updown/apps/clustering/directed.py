"""Clustering in a directed graph: the arcs among a vertex's neighbours, over their ordered pairs.

Each edge is kept at its end of lower degree, so it is found once among a vertex's neighbours. A
second launch finds again those that stand for two opposite arcs.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.graphs import Graph, csr
from updown.graphs.views import counted_both_ways, unweighted
from updown.kernels import Adjacency, Floats, Ints, kernel
from updown.machine.machine import Machine


@kernel
def count(v: int, graph: Adjacency, lists: Adjacency, first: int, found: Ints) -> None:
    """`lists` has the edges that are kept at each vertex, and from `first` on those of `graph`."""
    own, arcs = first + v, 0
    for u in graph.neighbors(v):
        arcs += lists.common(own, u)
    found[v] += arcs


@kernel
def divide(v: int, graph: Adjacency, found: Ints, coefficients: Floats) -> float:
    degree = graph.degree(v)
    coefficient = found[v] / max(1, degree * (degree - 1))
    coefficients[v] = coefficient
    return coefficient


KERNELS = [count, divide]


def cluster(machine: Machine, graph: Graph) -> tuple[float, NDArray[Any], NDArray[Any]]:
    """The sum of the coefficients, each vertex's, and the arcs among its neighbours."""
    both, vertices = counted_both_ways(graph), graph.vertices
    tails, heads = csr.row_of_each(both.offsets), both.neighbors
    heights = both.degrees << 32 | np.arange(vertices)
    upward, edges = heights[tails] < heights[heads], Adjacency(machine, unweighted(both))
    found, coefficients = Ints(machine, 0 * heights), Floats(machine, 0 * heights)
    for kept in upward, upward & (both.weights == 2):
        if kept.any():
            offsets = np.append(0, kept.cumsum())[both.offsets]
            offsets = np.append(offsets[:-1], offsets[-1] + both.offsets)
            lists = Graph(offsets, np.append(heads[kept], heads), np.arange(2 * vertices), True)
            count.run(vertices, edges, Adjacency(machine, lists), vertices, found)
    return divide.run(vertices, edges, found, coefficients), coefficients.read(), found.read()
