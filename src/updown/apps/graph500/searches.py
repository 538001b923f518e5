"""The benchmark's two searches. Each is laid out once, and then run from any key."""

import math
from collections.abc import Callable

import numpy as np

from updown.apps.bfs.check import Search, check_search
from updown.apps.graph500.check import check_tree
from updown.apps.placement import OnEdgeMap
from updown.apps.sssp.stepping import Stepping
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.generators import with_drawn_weights
from updown.kernels import Adjacency, Floats, Ints, kernel
from updown.machine.contents import Computed
from updown.machine.machine import Machine

# From a key, to whether each vertex was reached and to the search's validation.
Searcher = Callable[[int], tuple[np.ndarray, Callable[[], None]]]


def breadth_first(machine: Machine, graph: Graph) -> Searcher:
    unreached = Computed.full(graph.vertices, machine.program.constant("UNREACHED"))
    address, records = OnEdgeMap().store_graph(machine, graph, unreached, push=True)
    fresh = records.read()

    def search(key: int) -> tuple[np.ndarray, Callable[[], None]]:
        records.write(fresh)
        reached, depth = machine.call("main::start", graph=address, source=key)
        found = Search(reached, depth, *records.read_fields("value", "owner"))
        return found.distances >= 0, lambda: check_search(graph, key, found)

    return search


@kernel
def adopt(v: int, graph: Adjacency, distance: Floats, parent: Ints) -> None:
    own = distance[v]
    parent[v] = v
    if 0 < own < math.inf:
        for u, weight in graph.edges(v):
            if distance[u] + weight == own:
                parent[v] = u
                break


def shortest_paths(machine: Machine, graph: Graph) -> Searcher:
    graph = with_drawn_weights(graph) if graph.weights is None else graph
    if not (graph.edge_weights() > 0).all():
        raise InputError("the benchmark's shortest paths need weights above 0")
    stepping, parent = Stepping(machine, graph, None), Ints(machine, np.arange(graph.vertices))

    def search(key: int) -> tuple[np.ndarray, Callable[[], None]]:
        stepping.search(key)
        adopt.run(graph.vertices, stepping.graph, stepping.distance, parent)
        distances, parents = stepping.distance.read(), parent.read()
        return np.isfinite(distances), lambda: check_tree(graph, key, distances, parents)

    return search
