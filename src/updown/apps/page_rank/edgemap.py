"""Lays a graph out for edgemap.udw, and runs it."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from updown.apps.page_rank.stopping import Stopping
from updown.apps.placement import Placement
from updown.graphs import Graph
from updown.machine.machine import Machine

SOURCE = Path(__file__).with_name("edgemap.udw")

_VERTEX = np.dtype([("rank", "f8"), ("out_degree", "f8"), ("shares", "f8", 2)])


def rank(
    machine: Machine, graph: Graph, stopping: Stopping, placement: Placement
) -> tuple[int, bool, NDArray[np.float64]]:
    """The iterations run, whether a rule for stopping was met, and each vertex's score."""
    records = np.zeros(graph.vertices, _VERTEX)
    records["rank"] = 1 / graph.vertices
    records["out_degree"] = graph.degrees
    records["shares"][:, 0] = records["rank"] / np.maximum(graph.degrees, 1)
    stored = placement.store_graph(machine, graph, records)
    sinks = int(np.count_nonzero(graph.degrees == 0))
    iterations, converged = machine.call(
        "main::start", stored.address, stopping.iterations, stopping.threshold, sinks
    )
    return iterations, bool(converged), stored.records.read()["rank"].copy()
