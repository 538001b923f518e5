"""PageRank with weights, a personalization or another damping. Each vertex pulls."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.pagerank.stopping import Stopping
from updown.apps.pagerank.walk import Walk
from updown.graphs.views import reversed_arcs
from updown.kernels import Adjacency, Floats, kernel
from updown.machine.machine import Machine


@kernel
def weigh(v: int, graph: Adjacency, strength: Floats) -> None:
    total = 0.0
    for _, weight in graph.edges(v):
        total += weight
    strength[v] = total


@kernel
def divide(v: int, rank: Floats, strength: Floats, share: Floats) -> float:
    """Gives the rank that has no edge to follow."""
    own, total = rank[v], strength[v]
    if total == 0:
        return own
    share[v] = own / total
    return 0.0


@kernel
def gather(
    v: int,
    incoming: Adjacency,
    share: Floats,
    rank: Floats,
    jumps: Floats,
    damping: float,
    jumping: float,
    ignored: float,
) -> float:
    """Gives the change, less what is `ignored`."""
    total = 0.0
    for u, weight in incoming.edges(v):
        total += weight * share[u]
    before, after = rank[v], damping * total + jumping * jumps[v]
    rank[v] = after
    return max(0.0, abs(after - before) - ignored)


KERNELS = [weigh, divide, gather]


def rank_vertices(
    machine: Machine, walk: Walk, stopping: Stopping
) -> tuple[list[int], bool, NDArray[np.float64]]:
    """The cycles of each iteration, whether a rule stopped them, and the scores."""
    (graph, _, damping), count = walk, walk.graph.vertices
    outgoing = Adjacency(machine, graph)
    incoming = Adjacency(machine, reversed_arcs(graph)) if graph.directed else outgoing
    rank, jumps = Floats(machine, np.full(count, 1 / count)), Floats(machine, walk.jumps)
    strength, share = (Floats(machine, np.zeros(count)) for _ in range(2))
    weigh.run(count, outgoing, strength)
    ignored, enough = (1 / count, 0) if stopping.paper_stop else (0, stopping.tolerance or -1)
    cycles, converged = list[int](), False
    while len(cycles) < stopping.most_iterations and not converged:
        start = machine.cycle
        jumping = 1 - damping + damping * divide.run(count, rank, strength, share)
        change = gather.run(count, incoming, share, rank, jumps, damping, jumping, ignored)
        cycles, converged = [*cycles, machine.cycle - start], change <= enough
    return cycles, converged, rank.read()
