"""Checks PageRank by power iteration with SciPy, sharing no code with the drivers."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.page_rank.stopping import Stopping
from updown.apps.runner import confirm_vertices
from updown.errors import CheckError
from updown.graphs import Graph

_DAMPING = 0.85
# The lanes add in another order, and round each term of a global sum to 2^-60.
_RELATIVE_ERROR = 1e-8


def check_ranks(
    graph: Graph, stopping: Stopping, iterations: int, scores: NDArray[np.float64]
) -> None:
    if not graph.vertices:
        return
    incoming = graph.to_scipy().T.astype(np.float64)
    degrees = graph.degrees
    in_degrees = np.bincount(graph.neighbors, minlength=graph.vertices)
    ranks = np.full(graph.vertices, 1 / graph.vertices)
    may_stop = stopping.iterations == 0
    for iteration in range(1, iterations + 1):
        before = ranks
        spread = before[degrees == 0].sum() / graph.vertices
        followed = incoming @ (before / np.maximum(degrees, 1))
        ranks = (1 - _DAMPING) / graph.vertices + _DAMPING * (followed + spread)

        margin = _margin(stopping, np.abs(ranks - before), _rounding(in_degrees, ranks))
        may_stop = iteration == stopping.iterations or margin <= 1
        if iteration < iterations and (iteration == stopping.iterations or margin < -1):
            raise CheckError(f"the check failed: the host stops after {iteration} iterations")
    if not may_stop:
        raise CheckError(f"the check failed: the host does not stop after {iterations} iterations")
    confirm_vertices("score", graph, scores, ranks, _RELATIVE_ERROR)


def _rounding(in_degrees: NDArray[np.intp], ranks: NDArray[np.float64]) -> float:
    """A sum's error grows with its terms, and lingers through later iterations on both sides."""
    in_sums = 2.0**-52 * float((in_degrees + 4) @ ranks)
    return 4 * (in_sums + len(ranks) * 2.0**-60) / (1 - _DAMPING)


def _margin(stopping: Stopping, changes: NDArray[np.float64], rounding: float) -> float:
    """How far the change is above the point of stopping, in units of what rounding could do."""
    if stopping.paper_rule:
        return float(changes.max() - 1 / len(changes)) / rounding
    if stopping.tolerance is None:
        return np.inf
    return float(changes.sum() - stopping.tolerance) / rounding
