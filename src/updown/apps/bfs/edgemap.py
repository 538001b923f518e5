"""Lays a graph out for edgemap.udw, and runs it."""

from updown.apps.bfs.search import UNREACHED, Search
from updown.apps.placement import OnEdgeMap
from updown.graphs import Graph
from updown.machine.contents import Computed
from updown.machine.machine import Machine


def search(machine: Machine, graph: Graph, source: int, placement: OnEdgeMap) -> Search:
    stored = placement.store_graph(
        machine, graph, Computed.full(graph.vertices, UNREACHED), push=True
    )
    reached, depth = machine.call("main::start", stored.address, source)
    return Search(reached, depth, *stored.records.read_fields("value", "owner"))
