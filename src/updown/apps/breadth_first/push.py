"""Lays a graph out for push.udw, and runs it."""

from pathlib import Path

import numpy as np

from updown.apps.breadth_first.search import UNREACHED, Search
from updown.apps.placement import Placement, store_jobs
from updown.graphs import Graph
from updown.lib import frontier
from updown.machine.machine import Machine

SOURCE = Path(__file__).with_name("push.udw")

_VERTEX = np.dtype([(name, np.int64) for name in ("distance", "parent", "list", "degree")])
_SHORTEST_PIECE = 32


def search(machine: Machine, graph: Graph, source: int, placement: Placement) -> Search:
    lists = placement.store_lists(machine, graph.neighbors)
    records = np.empty(graph.vertices, _VERTEX)
    records["distance"] = UNREACHED
    records["parent"] = np.arange(graph.vertices)
    records["list"] = lists.address + 8 * graph.offsets[:-1]
    records["degree"] = graph.degrees
    vertices = placement.store(machine, records)
    del records

    pieces = graph.vertices + len(graph.neighbors) // _SHORTEST_PIECE
    handle = frontier.allocate(machine, min(pieces, frontier.most_entries(machine)))
    level = placement.job(machine, graph.vertices, vertices, handle, vertices.address)
    source_list = placement.store_lists(machine, [source])
    reached, depth = machine.call(
        "main::start", store_jobs(machine, level), source, source_list.address
    )
    records = vertices.read()
    return Search(reached, depth, records["distance"].copy(), records["parent"].copy())
