"""Chooses the method of PageRank, and reports the scores under the graph's own labels."""

from collections.abc import Collection
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from updown.apps.methods import FITTERS, choose_method
from updown.apps.page_rank import edgemap, push
from updown.apps.page_rank.check import check_ranks
from updown.apps.page_rank.stopping import Stopping
from updown.apps.placement import Placement
from updown.apps.rounds import describe_rounds
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.graphs.shuffling import original_vertices
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_METHODS = {"edgemap": edgemap, "push": push}
_TOP = 10


def pagerank(
    graph: Graph,
    *,
    iterations: int | None = None,
    tolerance: float | None = None,
    paper_stop: bool = False,
    method: str | None = None,
    without: Collection[str] = (),
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Rank the vertices, with damping 0.85.

    It stops after `iterations`, or once an iteration changes the scores by at most `tolerance` in
    all (1e-6 if nothing else is given), or with `paper_stop` once none changes by more than
    1 / vertices. `result` has `iterations`, `converged` and `top`;
    `values` has each vertex's `score`.
    """
    require_graph("pagerank", graph)
    placement = Placement(binding, memory_nodes, block_size, without)
    method = choose_method(method, placement)
    program = _METHODS[method]
    stopping = Stopping.choose(iterations, tolerance, paper_stop)

    def drive(machine: Machine) -> Answer:
        done, converged, scores = 0, True, np.zeros(0)
        if graph.vertices:
            done, converged, scores = program.rank(machine, graph, stopping, placement)
        best = _best(graph, scores)
        top = zip(graph.labels[best].tolist(), scores[best].tolist(), strict=True)
        result = {
            "iterations": done,
            "converged": converged if stopping.threshold >= 0 else None,
            "top": [list(pair) for pair in top],
            **describe_rounds(machine, graph.edges * done),
        }
        return Answer(result, {"score": scores})

    def verify(answer: Answer) -> None:
        check_ranks(graph, stopping, answer.result["iterations"], answer.values["score"])

    return run_application(
        "pagerank",
        program.SOURCE,
        drive,
        verify if check else None,
        options,
        graph=graph,
        fit=FITTERS[method],
        defines={"PAPER_STOP": int(paper_stop)},
        check_in_shares=True,
    )


def _best(graph: Graph, scores: NDArray[np.float64]) -> NDArray[np.int64]:
    """Ties go to the lower labels."""
    best = np.empty(0, np.int64)
    for part in pages.pieces_of(scores):
        least = scores[best[-1]] if len(best) == _TOP else -np.inf
        rivals = np.concatenate([best, part.start + np.flatnonzero(~(scores[part] < least))])
        best = rivals[np.lexsort((original_vertices(graph, rivals), -scores[rivals]))[:_TOP]]
    return best
