"""Lays a graph out for edgemap.udw, and runs it."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.pagerank.stopping import Stopping
from updown.apps.placement import OnEdgeMap
from updown.graphs import Graph
from updown.graphs.transforms import degrees_in_pieces, degrees_of
from updown.machine.contents import Computed
from updown.machine.machine import Machine

_VERTEX = np.dtype([("rank", "f8"), ("out_degree", "f8"), ("shares", "f8", 2)])


def rank(
    machine: Machine, graph: Graph, stopping: Stopping, placement: OnEdgeMap
) -> tuple[int, bool, NDArray[np.float64]]:
    """The iterations run, whether a rule for stopping was met, and each vertex's score."""

    def first_records(part: slice) -> NDArray[np.void]:
        degrees = degrees_of(graph, part)
        records = np.zeros(len(degrees), _VERTEX)
        records["rank"] = 1 / graph.vertices
        records["out_degree"] = degrees
        records["shares"][:, 0] = records["rank"] / np.maximum(degrees, 1)
        return records

    stored = placement.store_graph(machine, graph, Computed(graph.vertices, _VERTEX, first_records))
    sinks = sum(int(np.count_nonzero(degrees == 0)) for _, degrees in degrees_in_pieces(graph))
    iterations, converged = machine.call(
        "main::start", stored.address, stopping.most_iterations, stopping.threshold, sinks
    )
    return iterations, bool(converged), stored.records.read_fields("rank")[0]
