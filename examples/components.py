"""Connected components by spreading the least label: updown run components.py GRAPH"""

import numpy

import updown
from updown.kernels import Adjacency, Ints, kernel


@kernel
def begin(v: int, graph: Adjacency, labels: Ints) -> None:
    for u in graph.neighbors(v):  # The first is the least.
        labels[v] = min(u, v)
        break


@kernel
def spread(v: int, graph: Adjacency, old: Ints, new: Ints, least: int) -> bool:
    before = label = old[v]
    if label > least:
        for u in graph.neighbors(v):
            if old[u] == least:  # No label can be better.
                label = least
                break
            label = min(label, old[u])
    new[v] = label
    return label < before


@updown.application(kernels=[begin, spread])
def components(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    """Label each vertex of an undirected graph with the lowest in its component."""
    first, least = numpy.arange(graph.vertices), (graph.degrees > 0).argmax()
    edges, old, new = Adjacency(machine, graph), Ints(machine, first), Ints(machine, first)
    begin.run(graph.vertices, edges, old)
    while spread.run(graph.vertices, edges, old, new, least):
        old, new = new, old
    labels = new.read()
    sizes = numpy.unique(labels, return_counts=True)[1]
    return updown.Answer({"components": len(sizes), "largest": sizes.max()}, {"component": labels})
