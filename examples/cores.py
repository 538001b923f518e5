"""k-core decomposition by peeling, as a Python kernel: updown run cores.py GRAPH"""

import numpy

import updown
from updown.kernels import Adjacency, Ints, kernel


@kernel
def peel(
    v: int, graph: Adjacency, k: int, left: Ints, lost: Ints, losing: Ints, rest: Ints
) -> None:
    degree = left[v] - lost[v]
    lost[v] = 0
    if degree > k:
        left[v] = degree
        rest.append(v)
    else:
        left[v] = k
        for u in graph.neighbors(v):
            losing.add(u, 1)


@updown.application(kernels=[peel])
def cores(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    """For each vertex of an undirected graph, the greatest k for which it is in the k-core."""
    edges, left, k = Adjacency(machine, graph), Ints(machine, graph.degrees), 0
    lost, losing = Ints(machine, 0 * graph.degrees), Ints(machine, 0 * graph.degrees)
    standing, rest = Ints(machine, numpy.arange(graph.vertices)), Ints(machine, [])
    while len(standing):
        rest.write([])
        peel.run(standing, edges, k, left, lost, losing, rest)
        k += len(rest) == len(standing)
        standing, rest, lost, losing = rest, standing, losing, lost
    found = left.read()
    return updown.Answer(
        {"k": found.max(), "vertices": (found == found.max()).sum()}, {"core": found}
    )
