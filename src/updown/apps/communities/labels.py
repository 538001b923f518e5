"""Label propagation, as Graphalytics defines it.

All vertices at once take the label that most of their neighbours have, and the least on a tie.
Most soon have a label with a majority, which one pass confirms. Only the others count votes in a
table. A ballot is a number of votes above the complement of a label, so the greatest one wins.
"""

import numpy as np

from updown.graphs import Graph
from updown.graphs.shuffling import original_vertices
from updown.graphs.views import counted_both_ways
from updown.kernels import Adjacency, Ints, Sums, kernel
from updown.machine.machine import Machine

_BITS = 31
_LOW = 2**_BITS - 1


def ballot(votes: float, label: int) -> int:
    return int(votes) << _BITS | _LOW - label


@kernel
def begin(v: int, graph: Adjacency, labels: Ints, best: Ints) -> None:
    """No two neighbours have the same label yet."""
    chosen = _LOW - labels[v]
    for u, votes in graph.edges(v):
        chosen = max(chosen, ballot(votes, labels[u]))
    best[v] = chosen


@kernel
def guess(v: int, graph: Adjacency, labels: Ints, best: Ints, undecided: Ints) -> None:
    """Tries the vertex's own label, and that of its first neighbour."""
    own = other = labels[v]
    for first in graph.neighbors(v):
        other = labels[first]
        break
    total = for_own = for_other = 0.0
    for u, votes in graph.edges(v):
        label = labels[u]
        total += votes
        if label == own:
            for_own += votes
        elif label == other:
            for_other += votes
    chosen = max(ballot(for_own, own), ballot(for_other, other))
    best[v] = chosen
    if total > 0 and total - for_own - for_other >= chosen >> _BITS:
        undecided.append(v)


@kernel
def vote(v: int, graph: Adjacency, labels: Ints, votes: Sums, keys: Ints) -> None:
    for u, weight in graph.edges(v):
        votes.add(v << _BITS | labels[u], weight, keys)


@kernel
def count(key: int, votes: Sums, best: Ints) -> None:
    best.max(key >> _BITS, ballot(votes[key], key & _LOW))


@kernel
def adopt(v: int, labels: Ints, best: Ints) -> bool:
    before, after = labels[v], _LOW - (best[v] & _LOW)
    labels[v] = after
    return after != before


KERNELS = [begin, guess, vote, count, adopt]


def propagate(machine: Machine, graph: Graph, iterations: int) -> tuple[Ints, int]:
    """The labels, as numbers in the order of the graph's own; and the iterations that ran."""
    vertices, both_ways = graph.vertices, counted_both_ways(graph)
    edges, first = Adjacency(machine, both_ways), original_vertices(graph, np.arange(vertices))
    labels, best = Ints(machine, first), Ints(machine, first)
    votes = Sums(machine, len(both_ways.neighbors))
    undecided, keys = Ints(machine, [], vertices + 1), Ints(machine, [])
    for done in range(iterations):
        if done == 0:
            begin.run(vertices, edges, labels, best)
        else:
            guess.run(vertices, edges, labels, best, undecided)
        if len(undecided):
            vote.run(undecided, edges, labels, votes, keys)
            count.run(keys, votes, best)
            votes.clear()
            keys.write([])
            undecided.write([])
        if not adopt.run(vertices, labels, best):
            return labels, done + 1
    return labels, iterations
