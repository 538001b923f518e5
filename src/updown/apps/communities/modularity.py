"""The modularity of a partition. An undirected edge counts as two opposite arcs."""

import math

import numpy as np

from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.views import reversed_arcs
from updown.kernels import Adjacency, Floats, Ints, kernel
from updown.machine.machine import Machine


@kernel
def weigh(v: int, graph: Adjacency, strength: Floats) -> float:
    total = 0.0
    for _, weight in graph.edges(v):
        total += weight
    strength[v] = total
    return total


@kernel
def enclose(v: int, graph: Adjacency, community: Ints) -> float:
    own, inside = community[v], 0.0
    for u, weight in graph.edges(v):
        if community[u] == own:
            inside += weight
    return inside


@kernel
def pool(v: int, community: Ints, strength: Floats, pooled: Floats, total: float) -> None:
    pooled.add(community[v], strength[v] / total)


@kernel
def expect(c: int, outward: Floats, inward: Floats) -> float:
    return outward[c] * inward[c]


KERNELS = [weigh, enclose, pool, expect]


class Strengths:
    """The weight of each vertex's arcs out, and if the graph is directed, of those in."""

    def __init__(self, machine: Machine, graph: Graph) -> None:
        self.machine, self.vertices, self.directed = machine, graph.vertices, graph.directed
        self.edges = Adjacency(machine, graph)
        ways = (
            [self.edges, Adjacency(machine, reversed_arcs(graph))]
            if graph.directed
            else [self.edges]
        )
        self.ways = [self.zeros() for _ in ways]
        for edges, strength in zip(ways, self.ways, strict=True):
            self.total: float = weigh.run(self.vertices, edges, strength)
        if not math.isfinite(self.total):
            raise InputError("the sum of the weights is too large for a float")

    def zeros(self) -> Floats:
        return Floats(self.machine, np.zeros(self.vertices))

    def pooled(self, community: Ints) -> list[Floats]:
        """Each community's share of the arcs out, and of those in."""
        shares = [self.zeros() for _ in self.ways]
        for strength, share in zip(self.ways, shares, strict=True):
            pool.run(self.vertices, community, strength, share, self.total)
        return shares

    def modularity(self, community: Ints, resolution: float) -> float:
        if not self.total:
            return 0.0
        shares = self.pooled(community)
        inside: float = enclose.run(self.vertices, self.edges, community) / self.total
        expected: float = expect.run(self.vertices, shares[0], shares[-1])
        return inside - resolution * expected
