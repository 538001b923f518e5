"""Splits a graph's hubs, lays it out for push.udw, and runs it."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.pagerank.stopping import Stopping
from updown.apps.placement import OnKvmsr, store_jobs
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.transforms import degrees_of, split_vertices
from updown.machine.contents import Computed
from updown.machine.machine import Machine

_MAX_DEGREE = 64
_PART = np.dtype([("first", "i8"), ("end", "i8"), ("share", "f8"), ("sum", "f8")])
_VERTEX = np.dtype([("first", "i8"), ("end", "i8"), ("shares", "f8"), ("rank", "f8")])


def rank(
    machine: Machine, graph: Graph, stopping: Stopping, placement: OnKvmsr
) -> tuple[int, bool, NDArray[np.float64]]:
    """The iterations run, whether a rule for stopping was met, and each vertex's score."""
    first_parts, offsets, targets = split_vertices(graph, _MAX_DEGREE)
    lists = placement.store_lists(machine, targets).address

    def part_records(some: slice) -> NDArray[np.void]:
        records = np.zeros(some.stop - some.start, _PART)
        owners = first_parts.searchsorted(np.arange(some.start, some.stop), "right") - 1
        sends = graph.offsets[owners + 1] > graph.offsets[owners]
        records["first"] = (lists + 8 * offsets[:-1][some]) * sends
        records["end"] = (lists + 8 * offsets[1:][some]) * sends
        return records

    def vertex_records(some: slice) -> NDArray[np.void]:
        degrees, firsts, ends = degrees_of(graph, some), first_parts[some], first_parts[1:][some]
        records = np.zeros(len(degrees), _VERTEX)
        records["first"] = parts.address + _PART.itemsize * firsts
        records["end"] = parts.address + _PART.itemsize * ends
        records["shares"] = np.where(degrees > 0, degrees, ends - firsts)
        return records

    parts = placement.store(machine, Computed(int(first_parts[-1]), _PART, part_records))
    vertices = placement.store(machine, Computed(graph.vertices, _VERTEX, vertex_records))
    pages.let_go(first_parts, offsets, graph.offsets)
    jobs = store_jobs(
        machine,
        placement.job(machine, len(parts), parts, parts.address),
        placement.job(machine, len(vertices), vertices, vertices.address),
    )
    iterations, converged = machine.call(
        "main::start", jobs, stopping.most_iterations, stopping.threshold
    )
    return iterations, bool(converged), vertices.read_fields("rank")[0]
