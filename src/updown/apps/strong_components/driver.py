"""Finds strong components by spreading the least of some random tickets, forwards and backwards.

A vertex that gets the same ticket both ways is in the component of that ticket's holder. The others
fall into classes by the two that they got, and no component spans two classes. Each class then
does the same. The first time only one hub has a ticket, which finds a giant component cheaply.

A vertex's mark has its class in the high bits, and the least ticket so far in the low 32.
"""

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.strong_components.check import check_strong_components
from updown.apps.vertices import least_labels
from updown.graphs import Graph
from updown.graphs.transforms import in_degrees
from updown.graphs.views import reversed_arcs, unweighted
from updown.kernels import Adjacency, Ints, kernel
from updown.machine.machine import Machine

_NO_TICKET = 2**31
_LOW = 2**32 - 1
_BLANK = 2**63 - 1
_DONE = -1


def ticket(v: int) -> int:
    """No two vertices have the same."""
    mixed = v * 0x5BD1_E995 % _NO_TICKET
    return (mixed ^ mixed >> 15) * 0x2C1B_3C6D % _NO_TICKET


@kernel
def offer(v: int, graph: Adjacency, marks: Ints, offers: Ints, listed: Ints) -> None:
    own = marks[v]
    last = own | _LOW
    for u in graph.neighbors(v):
        if own < marks[u] <= last:
            offers.min(u, own, listed)


@kernel
def accept(v: int, marks: Ints, offers: Ints) -> None:
    marks[v] = offers[v]
    offers[v] = _BLANK


@kernel
def classify(v: int, forward: Ints, backward: Ints, component: Ints, rest: Ints) -> None:
    first, second, mark = forward[v] & _LOW, backward[v] & _LOW, _DONE
    if first == second != _NO_TICKET:
        component[v] = first
    else:
        # Classes that happen to get one number only take longer.
        mark = ticket(ticket(first) + second + first // _NO_TICKET) // 2 << 32 | ticket(v)
        rest.append(v)
    forward[v] = mark
    backward[v] = mark


@application(
    kernels=[offer, accept, classify],
    check=check_strong_components,
    needs=Rates(100, 12, 8, 12, 4000, 70_000),
)
def strong_components(machine: Machine, graph: Graph) -> Answer:
    """Find the strongly connected components. Read the graph with --directed.

    `result` has `components` and `largest`; `values` has each vertex's `component`, which is the
    least label in it.
    """
    count, first = graph.vertices, np.full(graph.vertices, _NO_TICKET)
    hubs = [int((graph.degrees * in_degrees(graph)).argmax())] if count else []
    first[hubs] = list(map(ticket, hubs))
    ways = [Adjacency(machine, each) for each in (graph, reversed_arcs(unweighted(graph)))]
    marks = [Ints(machine, first) for _ in ways]
    offers, component = Ints(machine, np.full(count, _BLANK)), Ints(machine, first)
    standing, rest, *lists = (Ints(machine, [], count + 1) for _ in range(4))

    def spread(holders: Ints, edges: Adjacency, marks: Ints) -> None:
        while len(holders):
            lists.reverse()
            lists[0].write([])
            offer.run(holders, edges, marks, offers, lists[0])
            holders = lists[0]
            if len(holders):
                accept.run(holders, marks, offers)

    standing.write(np.arange(count))
    holders = Ints(machine, hubs)
    while len(standing):
        for edges, each in zip(ways, marks, strict=True):
            spread(holders, edges, each)
        classify.run(standing, *marks, component, rest)
        standing.write([])
        holders, standing, rest = rest, rest, standing
    _, groups, sizes = np.unique(component.read(), return_inverse=True, return_counts=True)
    result = {"components": len(sizes), "largest": sizes.max(initial=0)}
    return Answer(result, {"component": least_labels(graph, groups)}, evidence=groups)
