"""Splits a graph's hubs, lays it out for push.udw, and runs it."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from updown.apps.page_rank.stopping import Stopping
from updown.apps.placement import Placement, store_jobs
from updown.graphs import Graph
from updown.graphs.transforms import split_vertices
from updown.machine.machine import Machine

SOURCE = Path(__file__).with_name("push.udw")

_MAX_DEGREE = 64
_PART = np.dtype([("first", "i8"), ("end", "i8"), ("share", "f8"), ("sum", "f8")])
_VERTEX = np.dtype([("first", "i8"), ("end", "i8"), ("shares", "f8"), ("rank", "f8")])


def rank(
    machine: Machine, graph: Graph, stopping: Stopping, placement: Placement
) -> tuple[int, bool, NDArray[np.float64]]:
    """The iterations run, whether a rule for stopping was met, and each vertex's score."""
    first_parts, offsets, targets = split_vertices(graph, _MAX_DEGREE)
    counts = np.diff(first_parts)
    lists = placement.store_lists(machine, targets)

    records = np.zeros(first_parts[-1], _PART)
    sends = np.repeat(graph.degrees > 0, counts)
    records["first"] = (lists.address + 8 * offsets[:-1]) * sends
    records["end"] = (lists.address + 8 * offsets[1:]) * sends
    parts = placement.store(machine, records)

    records = np.zeros(graph.vertices, _VERTEX)
    records["first"] = parts.address + _PART.itemsize * first_parts[:-1]
    records["end"] = parts.address + _PART.itemsize * first_parts[1:]
    records["shares"] = np.where(graph.degrees > 0, graph.degrees, counts)
    vertices = placement.store(machine, records)

    jobs = store_jobs(
        machine,
        placement.job(machine, len(parts), parts, parts.address),
        placement.job(machine, len(vertices), vertices, vertices.address),
    )
    iterations, converged = machine.call(
        "main::start", jobs, stopping.iterations, stopping.threshold
    )
    return iterations, bool(converged), vertices.read()["rank"].copy()
