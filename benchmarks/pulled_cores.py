"""The algorithm of examples/kcore.udw as kernels: each round counts the neighbours that stand."""

import numpy

import updown
from updown.kernels import Adjacency, Ints, kernel


@kernel
def count(v: int, graph: Adjacency, k: int, core: Ints, going: Ints, rest: Ints) -> None:
    standing = 0
    for u in graph.neighbors(v):
        standing += core[u] < 0
    if standing > k:
        rest.append(v)
    else:
        going.append(v)


@kernel
def remove(v: int, core: Ints, k: int) -> None:
    core[v] = k


@updown.application(kernels=[count, remove])
def pulled_cores(machine: updown.Machine, graph: updown.Graph) -> updown.Answer:
    edges, core, k = Adjacency(machine, graph), Ints(machine, numpy.full(graph.vertices, -1)), 0
    standing, rest, going = (
        Ints(machine, numpy.arange(graph.vertices)),
        Ints(machine, []),
        Ints(machine, []),
    )
    while len(standing):
        rest.write([])
        going.write([])
        count.run(standing, edges, k, core, going, rest)
        if len(going):
            remove.run(going, core, k)
        else:
            k += 1
        standing, rest = rest, standing
    found = core.read()
    return updown.Answer({"k": found.max()}, {"core": found})
