"""PageRank as Python kernels: updown run pagerank.py GRAPH --iterations 5"""

import numpy

import updown
from updown.kernels import Adjacency, Floats, kernel


@kernel
def divide(v: int, graph: Adjacency, rank: Floats, share: Floats) -> float:
    degree = graph.degree(v)
    share[v] = rank[v] / max(degree, 1)
    return rank[v] if degree == 0 else 0.0


@kernel
def gather(v: int, graph: Adjacency, share: Floats, rank: Floats, base: float) -> None:
    total = 0.0
    for u in graph.neighbors(v):
        total += share[u]
    rank[v] = base + 0.85 * total


@updown.application(kernels=[divide, gather])
def pagerank(machine: updown.Machine, graph: updown.Graph, iterations: int = 5) -> updown.Answer:
    """The scores of an undirected graph's vertices."""
    count, edges = graph.vertices, Adjacency(machine, graph)
    rank, share = Floats(machine, numpy.full(count, 1 / count)), Floats(machine, numpy.zeros(count))
    for _ in range(iterations):
        stranded = divide.run(count, edges, rank, share)
        gather.run(count, edges, share, rank, (0.15 + 0.85 * stranded) / count)
    scores = rank.read()
    return updown.Answer({"highest": scores.max()}, {"score": scores})
