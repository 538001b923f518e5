"""Lays a graph out for each program. Both give the vertices, and operands of `main::start`."""

from typing import Any

import numpy as np

from updown.apps.placement import OnEdgeMap, Traversal, store_jobs
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.transforms import degrees_in_pieces, degrees_of, split_vertices
from updown.lib.placement import structs
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

Fields = dict[str, Any]

_MAX_DEGREE = 64


def for_edgemap(machine: Machine, graph: Graph, placement: OnEdgeMap) -> tuple[DramArray, Fields]:
    def vertex(some: slice) -> Fields:
        degrees, rank = degrees_of(graph, some), 1 / graph.vertices
        shares = np.column_stack([rank / np.maximum(degrees, 1), np.zeros(len(degrees))])
        return {"rank": rank, "out_degree": degrees, "shares": shares}

    records = structs(machine.program, "Vertex", graph.vertices, vertex)
    stored = placement.store_graph(machine, graph, records)
    sinks = sum(np.count_nonzero(degrees == 0) for _, degrees in degrees_in_pieces(graph))
    return stored.records, {"graph": stored.address, "sinks": sinks}


def for_push(machine: Machine, graph: Graph, placement: Traversal) -> tuple[DramArray, Fields]:
    """Hubs are split into parts."""
    first_parts, offsets, targets = split_vertices(graph, placement.max_degree or _MAX_DEGREE)
    lists = placement.store_lists(machine, targets).address

    def part(some: slice) -> Fields:
        owners = first_parts.searchsorted(np.arange(some.start, some.stop), "right") - 1
        sends = graph.offsets[owners + 1] > graph.offsets[owners]
        firsts, ends = lists + 8 * offsets[:-1][some], lists + 8 * offsets[1:][some]
        return {"first": firsts * sends, "end": ends * sends}

    def vertex(some: slice) -> Fields:
        degrees, firsts, ends = degrees_of(graph, some), first_parts[some], first_parts[1:][some]
        first, end = (parts.address + parts.dtype.itemsize * each for each in (firsts, ends))
        return {"first": first, "end": end, "shares": np.where(degrees > 0, degrees, ends - firsts)}

    parts = placement.store_structs(machine, "Part", int(first_parts[-1]), part)
    vertices = placement.store_structs(machine, "Vertex", graph.vertices, vertex)
    pages.let_go(first_parts, offsets, graph.offsets)
    scatter = placement.job(machine, "Scatter", len(parts), parts, parts=parts)
    # The lanes set all arguments but the first.
    unset = dict.fromkeys((machine.program.struct("Updating").names or ())[1:], 0.0)
    update = placement.job(machine, "Update", len(vertices), vertices, vertices=vertices, **unset)
    return vertices, {"jobs": store_jobs(machine, scatter, update)}
