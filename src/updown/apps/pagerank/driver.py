"""Chooses the method of PageRank, and reports the scores under the graph's own labels."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.pagerank import layout
from updown.apps.pagerank.check import check_ranks, check_residual
from updown.apps.pagerank.methods import Ranking
from updown.apps.pagerank.stopping import Stopping
from updown.apps.rounds import describe_rounds
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.shuffling import original_vertices
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine

_TOP = 10


def _defines(config: MachineConfig, stopping: Stopping, placement: Ranking) -> dict[str, int]:
    if stopping.paper_stop and placement.is_asynchronous:
        raise InputError(f"the paper's stopping rule is not for the method {placement.method}")
    return placement.defines(config) | {"PAPER_STOP": int(stopping.paper_stop)}


def _check(answer: Answer, graph: Graph, stopping: Stopping, placement: Ranking) -> None:
    iterations, scores = answer.result["iterations"], answer.values["score"]
    if placement.is_asynchronous and iterations:
        check_residual(graph, stopping, iterations, scores, answer.evidence)
    else:
        check_ranks(graph, stopping, iterations, scores)


@application(
    source=lambda placement: placement.source,
    defines=_defines,
    check=_check,
    check_in_shares=True,
    former_method="edgemap",
    needs=Rates(40, 0, 8, 0, 85, 60_000),
)
def pagerank(machine: Machine, graph: Graph, stopping: Stopping, placement: Ranking) -> Answer:
    """Rank the vertices, with damping 0.85.

    `result` has `iterations`, `converged` and `top`; `values` has each vertex's `score`.
    """
    done, converged, scores, pushes = 0, 1, np.zeros(0), placement.pushes
    change: list[int] = []
    one = machine.program.constant("FIXED_ONE")
    threshold = stopping.threshold(one)
    if graph.vertices:
        lay_out = layout.for_push if pushes else layout.for_edgemap
        vertices, operands = lay_out(machine, graph, placement)
        operands |= {"most_iterations": stopping.most_iterations, "tolerance": threshold}
        done, converged, *change = machine.call("main::start", **operands)
        (scores,) = vertices.read_fields("rank")
    best = _best(graph, scores)
    result = {
        "iterations": done,
        "converged": bool(converged) if threshold >= 0 else None,
        "top": list(zip(graph.labels[best].tolist(), scores[best], strict=True)),
        **describe_rounds(machine, graph.edges * done),
    }
    host_work = ["splitting hubs"] * pushes + ["choosing hubs to copy"] * placement.has_owners
    return Answer(result, {"score": scores}, evidence=sum(change) / one, host_work=host_work)


def _best(graph: Graph, scores: NDArray[np.float64]) -> NDArray[np.int64]:
    """Ties go to the lower labels."""
    best = np.empty(0, np.int64)
    for part in pages.pieces_of(scores):
        least = scores[best[-1]] if len(best) == _TOP else -np.inf
        rivals = np.concatenate([best, part.start + np.flatnonzero(~(scores[part] < least))])
        best = rivals[np.lexsort((original_vertices(graph, rivals), -scores[rivals]))[:_TOP]]
    return best
