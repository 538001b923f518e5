"""Lays a graph out for push.udw, and runs it."""

from updown.apps.bfs.search import UNREACHED, Search
from updown.apps.placement import OnKvmsr, store_jobs
from updown.graphs import Graph
from updown.lib import edgemap, frontier
from updown.machine.contents import Computed
from updown.machine.machine import Machine

_SHORTEST_PIECE = 32


def search(machine: Machine, graph: Graph, source: int, placement: OnKvmsr) -> Search:
    lists = placement.store_lists(machine, graph.neighbors)
    unreached = Computed.full(graph.vertices, UNREACHED)
    vertices = placement.store(machine, edgemap.push_records(graph, unreached, lists.address))

    pieces = graph.vertices + len(graph.neighbors) // _SHORTEST_PIECE
    handle = frontier.allocate(machine, min(pieces, frontier.most_entries(machine)))
    level = placement.job(machine, graph.vertices, vertices, handle, vertices.address)
    source_list = placement.store_lists(machine, [source])
    reached, depth = machine.call(
        "main::start", store_jobs(machine, level), source, source_list.address
    )
    return Search(reached, depth, *vertices.read_fields("value", "owner"))
