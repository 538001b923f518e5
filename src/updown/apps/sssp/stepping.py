"""Delta-stepping, after Meyer and Sanders.

A round relaxes the edges of the vertices whose distances have fallen, if those are below a bound.
The others wait. The bound rises by `delta` once no distance below it is falling.
"""

import math

import numpy as np

from updown.apps.worklist import Worklist
from updown.graphs import Graph
from updown.kernels import Adjacency, Floats, Ints, kernel
from updown.machine.machine import Machine


@kernel
def relax(
    v: int,
    got: Floats,
    sent: Floats,
    listed: Ints,
    graph: Adjacency,
    distance: Floats,
    seen: Floats,
    next_seen: Floats,
    bound: float,
) -> int:
    """`seen` is a copy of the distances that no task changes, and so may be a round behind."""
    offer, known = got[v], distance[v]
    got[v] = math.inf
    next_seen[v] = min(offer, known)
    if offer >= known:
        return 0
    sent.min(v, offer, listed)  # It comes again: to take its turn, or to renew the other copy.
    if offer >= bound:
        return 0
    distance[v] = offer
    near = 0
    for u, weight in graph.edges(v):
        further = offer + weight
        if further < seen[u]:
            sent.min(u, further, listed)
            near += further < bound
    return near


def usual_delta(graph: Graph) -> float:
    weights = graph.weights
    return 1.0 if weights is None or not weights.any() else float(weights.mean())


class Stepping:
    def __init__(self, machine: Machine, graph: Graph, delta: float | None) -> None:
        self.delta = usual_delta(graph) if delta is None else delta
        self.graph, self._far = Adjacency(machine, graph), np.full(graph.vertices, math.inf)
        self._work = Worklist(machine, self._far)
        self.distance, *self._seen = (Floats(machine, self._far) for _ in range(3))

    def search(self, source: int) -> int:
        """Gives the number of rounds."""
        for array in self.distance, *self._seen:
            array.write(self._far)
        self._work.begin(source, 0.0)
        rounds, bound, step = 0, self.delta, self.delta
        while self._work:
            if self._work.run(relax, self.graph, self.distance, *self._seen, bound):
                step = self.delta
            else:
                bound, step = bound + step, 2 * step  # So a gap takes few rounds to cross.
            self._seen.reverse()
            rounds += 1
        return rounds
