"""Peels off the vertices that have at most k neighbours left, for k = 0, 1, 2 and so on.

A round visits only the vertices that have just lost a neighbour. When there are none, a round over
all that still stand begins the next k.
"""

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.kcore.check import check_cores
from updown.apps.worklist import Worklist
from updown.graphs import Graph
from updown.graphs.transforms import in_degrees
from updown.graphs.views import counted_both_ways
from updown.kernels import Adjacency, Ints, kernel
from updown.machine.machine import Machine


@kernel
def peel(
    v: int,
    lost: Ints,
    losing: Ints,
    listed: Ints,
    graph: Adjacency,
    left: Ints,
    k: int,
    begins: bool,
    rest: Ints,
    fewest: Ints,
) -> bool:
    """`left` counts a vertex's neighbours while it stands, and is then its core number."""
    before, change = left[v], lost[v]
    lost[v] = 0
    if before < k or (before == k and not begins):
        return False
    left[v] = max(before - change, k)
    if before - change > k:
        if begins:
            rest.append(v)
            fewest.min(0, before)
        return False
    for u, arcs in graph.edges(v):
        losing.add(u, int(arcs), listed)
    return True


@application(kernels=[peel], check=check_cores, needs=Rates(100, 0, 8, 0, 4000, 70_000))
def kcore(machine: Machine, graph: Graph) -> Answer:
    """Find each vertex's core number. In a directed graph, edges both in and out count.

    `result` has the greatest, `k`, and the `vertices` that have it; `values` has each one's `core`.
    """
    count, k = graph.vertices, 0
    edges = Adjacency(machine, counted_both_ways(graph))
    left = Ints(machine, graph.degrees + in_degrees(graph) if graph.directed else graph.degrees)
    standing, rest = Ints(machine, np.arange(count), count + 1), Ints(machine, [], count + 1)
    work, fewest = Worklist(machine, np.zeros(count, np.int64)), Ints(machine, [0])
    while len(standing):
        fewest.write([2 * count])
        peeled = work.run(peel, edges, left, k, True, rest, fewest, over=standing)
        while work:
            work.run(peel, edges, left, k, False, rest, fewest)
        k = k + 1 if peeled else int(fewest.read()[0])
        standing.write([])
        standing, rest = rest, standing
    cores = left.read()
    k = cores.max(initial=0)
    return Answer({"k": k, "vertices": np.count_nonzero(cores == k)}, {"core": cores})
