"""Breadth-first search as Python kernels: updown run bfs.py GRAPH"""

import numpy

import updown
from updown.kernels import Adjacency, Ints, kernel


@kernel
def push(_: int, graph: Adjacency, source: int, distance: Ints) -> None:
    for u in graph.neighbors(source):
        distance[u] = 1


@kernel
def pull(v: int, graph: Adjacency, old: Ints, new: Ints, level: int) -> bool:
    new[v] = known = old[v]
    if known < 0:
        for u in graph.neighbors(v):
            if old[u] >= 0:
                new[v] = level
                return True
    return False


@updown.application(kernels=[push, pull])
def bfs(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    """Each vertex's distance from that of the highest degree, in an undirected graph."""
    source, level = graph.degrees.argmax(), 2
    first = numpy.where(numpy.arange(graph.vertices) == source, 0, -1)
    edges, old, new = Adjacency(machine, graph), Ints(machine, first), Ints(machine, first)
    push.run(1, edges, source, old)
    while pull.run(graph.vertices, edges, old, new, level):
        old, new, level = new, old, level + 1
    found = new.read()
    return updown.Answer({"reached": (found >= 0).sum(), "depth": found.max()}, {"distance": found})
