"""Lays a graph out for edgemap.udw, and runs it."""

from pathlib import Path

from updown.apps.breadth_first.search import UNREACHED, Search
from updown.apps.placement import Placement
from updown.graphs import Graph
from updown.machine.contents import Computed
from updown.machine.machine import Machine

SOURCE = Path(__file__).with_name("edgemap.udw")


def search(machine: Machine, graph: Graph, source: int, placement: Placement) -> Search:
    stored = placement.store_graph(
        machine, graph, Computed.full(graph.vertices, UNREACHED), push=True
    )
    reached, depth = machine.call("main::start", stored.address, source)
    return Search(reached, depth, *stored.records.read_fields("value", "owner"))
