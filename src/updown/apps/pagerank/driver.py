"""Chooses the method of PageRank, and reports the scores under the graph's own labels."""

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.pagerank import general, layout
from updown.apps.pagerank.check import check_ranks, check_residual
from updown.apps.pagerank.methods import Ranking
from updown.apps.pagerank.stopping import Stopping
from updown.apps.pagerank.walk import walk_of
from updown.apps.rounds import describe_rounds
from updown.apps.vertices import top_scores
from updown.errors import InputError
from updown.graphs import Graph
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine


def _defines(config: MachineConfig, stopping: Stopping, placement: Ranking) -> dict[str, int]:
    if stopping.paper_stop and placement.is_asynchronous:
        raise InputError(f"the paper's stopping rule is not for the method {placement.method}")
    return placement.defines(config) | {"PAPER_STOP": int(stopping.paper_stop)}


def _check(answer: Answer, graph: Graph, stopping: Stopping, placement: Ranking) -> None:
    iterations, scores = answer.result["iterations"], answer.values["score"]
    if placement.is_asynchronous and iterations:
        check_residual(graph, stopping, iterations, scores, answer.evidence)
    else:
        walk = walk_of(graph, placement) if placement.method == "general" else None
        check_ranks(graph, stopping, iterations, scores, walk)


@application(
    source=lambda placement: None if placement.method == "general" else placement.source,
    kernels=general.KERNELS,
    kernels_in_use=lambda placement: general.KERNELS * (placement.method == "general"),
    weights="weighted",
    defines=_defines,
    check=_check,
    check_in_shares=True,
    former_method="edgemap",
    needs=Rates(40, 0, 8, 0, 85, 60_000),
)
def pagerank(machine: Machine, graph: Graph, stopping: Stopping, placement: Ranking) -> Answer:
    """Rank the vertices by a random walk.

    `result` has `iterations`, `converged` and `top`; `values` has each vertex's `score`.
    """
    if placement.method == "general":
        return _rank_generally(machine, graph, stopping, placement)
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
    result = {
        "iterations": done,
        "converged": bool(converged) if threshold >= 0 else None,
        "top": top_scores(graph, scores),
        **describe_rounds(machine, graph.edges * done),
    }
    host_work = ["splitting hubs"] * pushes + ["choosing hubs to copy"] * placement.has_owners
    return Answer(result, {"score": scores}, evidence=sum(change) / one, host_work=host_work)


def _rank_generally(machine: Machine, graph: Graph, stopping: Stopping, ranking: Ranking) -> Answer:
    walk = walk_of(graph, ranking)
    cycles, converged, scores = (
        general.rank_vertices(machine, walk, stopping)
        if graph.vertices
        else ([], True, np.zeros(0))
    )
    result = {
        "iterations": len(cycles),
        "converged": converged if stopping.threshold(1) >= 0 else None,
        "top": top_scores(graph, scores),
        **describe_rounds(machine, graph.edges * len(cycles)),
        "rounds": [{"mode": "pull", "cycles": each} for each in cycles],
    }
    return Answer(result, {"score": scores})
