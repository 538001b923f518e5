"""Runs one search by delta-stepping."""

from typing import Annotated

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.options import Says
from updown.apps.sssp.check import check_distances
from updown.apps.sssp.stepping import Stepping, relax
from updown.apps.vertices import Source, find_source, label_of
from updown.graphs import Graph
from updown.graphs.views import refuse_negative_weights
from updown.machine.machine import Machine

Delta = Annotated[float | None, Says("The width of a bucket of distances.", 1e-300)]


@application(
    kernels=[relax],
    weights=True,
    prepare=lambda graph: refuse_negative_weights(graph, "sssp"),
    check=lambda answer, graph: check_distances(graph, answer.evidence, answer.values["distance"]),
    needs=Rates(100, 24, 24, 0, 4000, 70_000),
)
def sssp(machine: Machine, graph: Graph, *, source: Source = None, delta: Delta = None) -> Answer:
    """Find the shortest paths from one vertex, by the weights of their edges.

    `result` has `source`, `reached` and `farthest`; `values` has each vertex's `distance`, which is
    infinite if it is not reached.
    """
    start, stepping = find_source(graph, source), Stepping(machine, graph, delta)
    rounds = stepping.search(start)
    distances = stepping.distance.read()
    reached = distances[np.isfinite(distances)]
    result = {"source": label_of(graph, start), "reached": len(reached), "farthest": reached.max()}
    result |= {"delta": stepping.delta, "relaxing_rounds": rounds}
    return Answer(result, {"distance": distances}, evidence=start)
