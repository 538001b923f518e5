"""Lays a graph out for components.udw, and runs it."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.components.check import check_components
from updown.apps.footprint import Rates
from updown.apps.placement import OnEdgeMap
from updown.apps.rounds import describe_rounds
from updown.apps.vertices import least_labels
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.graph import Shuffled
from updown.graphs.labels import Labels
from updown.machine.contents import Computed
from updown.machine.machine import Machine


def _check(answer: Answer, graph: Graph) -> None:
    check_components(graph, answer.evidence, answer.result["components"], answer.result["largest"])


@application(
    source="components.udw",
    defines=lambda config, placement: placement.defines(config),
    check=_check,
    check_in_shares=True,
    former_method="edgemap",
    needs=Rates(24, 0, 8, 0, 40, 40_000),
)
def components(machine: Machine, graph: Graph, *, placement: OnEdgeMap) -> Answer:
    """Find the connected components; those of a directed graph are the weak ones.

    `result` has `components` and `largest`; `values` has each vertex's `component`, which is the
    least label in it.
    """
    own = Computed(
        graph.vertices, np.dtype(np.int64), lambda part: np.arange(part.start, part.stop)
    )
    stored = placement.store_graph(machine, graph.undirected(), own)
    machine.call("main::start", graph=stored.address)
    leaders = stored.records.read()
    sizes = np.bincount(leaders)
    result = {"components": np.count_nonzero(sizes), "largest": sizes.max(initial=0)}
    result |= describe_rounds(machine, graph.edges)
    return Answer(result, {"component": _least_labels(graph, leaders)}, evidence=leaders)


def _least_labels(graph: Graph, leaders: NDArray[np.int64]) -> Labels:
    """A leader is its component's first vertex, which a shuffle leaves with any label."""
    if isinstance(graph, Shuffled):
        return least_labels(graph, leaders)
    labels = graph.labels[leaders]
    pages.let_go(graph.labels)
    return labels
