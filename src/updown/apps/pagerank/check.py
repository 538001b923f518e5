"""Checks PageRank by power iteration on the host, sharing no code with the drivers."""

import threading
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm_vertices
from updown.apps.pagerank.stopping import Stopping
from updown.apps.pagerank.walk import Walk
from updown.bulk import pages
from updown.bulk.team import current_team
from updown.errors import CheckError
from updown.graphs import Graph
from updown.graphs.pieces import Pieces, Rows

_DAMPING = 0.85
# The lanes add in another order, and round each term of a global sum to 2^-60.
_RELATIVE_ERROR = 1e-8


def check_ranks(
    graph: Graph,
    stopping: Stopping,
    iterations: int,
    scores: NDArray[np.float64],
    walk: Walk | None = None,
) -> None:
    if not graph.vertices:
        return
    arcs = _Arcs(graph)
    in_degrees = arcs.count_incoming()
    iterate, damping = (_step_of(walk), walk.damping) if walk else (arcs.iterate, _DAMPING)
    ranks = np.full(graph.vertices, 1 / graph.vertices)
    may_stop = stopping.most_iterations == 0
    for iteration in range(1, iterations + 1):
        before, ranks = ranks, iterate(ranks)
        before -= ranks
        rounding = _rounding(in_degrees, ranks, damping)
        margin = _margin(stopping, np.abs(before, out=before), rounding)
        may_stop = iteration == stopping.most_iterations or margin <= 1
        if iteration < iterations and (iteration == stopping.most_iterations or margin < -1):
            raise CheckError(f"the check failed: the host stops after {iteration} iterations")
    if not may_stop:
        raise CheckError(f"the check failed: the host does not stop after {iterations} iterations")
    confirm_vertices("score", graph, scores, ranks, _RELATIVE_ERROR)


def check_residual(
    graph: Graph, stopping: Stopping, iterations: int, scores: NDArray[np.float64], change: float
) -> None:
    """For methods whose scores depend on the order of their updates, which the host cannot repeat.

    If the lanes' last `change` is true, one more iteration moves the scores by at most twice that.
    The distance from the exact ranks is then at most that move over 1 - damping.
    """
    arcs = _Arcs(graph)
    rounding = iterations * _rounding(arcs.count_incoming(), scores, _DAMPING)
    tolerance = -1.0 if stopping.tolerance is None else stopping.tolerance
    if iterations != stopping.most_iterations and not change <= tolerance:
        raise CheckError(f"the check failed: the lanes stopped at a change of {change:.3g}")
    if not abs(scores.sum() - 1) <= rounding:
        raise CheckError(f"the check failed: the scores sum to {scores.sum()}")
    moved = float(np.abs(arcs.iterate(scores) - scores).sum())
    if not moved <= 2 * change + rounding:
        raise CheckError(
            f"the check failed: an iteration on the host moves the scores by {moved:.3g},"
            f" and the last on the lanes by {change:.3g}"
        )


class _Arcs:
    def __init__(self, graph: Graph) -> None:
        self._pieces, self._directed = Pieces(graph.offsets, graph.neighbors), graph.directed
        self.degrees = np.empty(graph.vertices, np.int32)
        np.subtract(graph.offsets[1:], graph.offsets[:-1], out=self.degrees, casting="unsafe")
        pages.let_go(graph.offsets)

    def count_incoming(self) -> NDArray[np.int32]:
        if not self._directed:
            return self.degrees
        return self.follow(np.ones(len(self.degrees))).astype(np.int32)

    def iterate(self, before: NDArray[np.float64]) -> NDArray[np.float64]:
        ranks = self.follow(before / np.maximum(self.degrees, 1))
        ranks += before[self.degrees == 0].sum() / len(before)
        ranks *= _DAMPING
        ranks += (1 - _DAMPING) / len(before)
        return ranks

    def follow(self, shares: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each vertex, the sum of the shares of those that have an arc to it."""
        sums, lock, team = np.zeros(len(shares)), threading.Lock(), current_team()

        def pull(rows: Rows) -> None:
            linked = rows.degrees > 0
            if linked.any():
                starts = rows.offsets[:-1][linked]
                sums[rows.vertices][linked] = np.add.reduceat(shares.take(rows.targets), starts)

        def push(rows: Rows) -> None:
            sent = rows.spread(shares[rows.vertices])
            with lock:
                np.add.at(sums, rows.targets, sent)

        self._pieces.collect(push if self._directed else pull, "checking", team)
        team.add_up(sums)
        return sums


def _step_of(walk: Walk) -> Callable[[NDArray[np.float64]], NDArray[np.float64]]:
    matrix = walk.graph.to_scipy(weights=True)
    strengths = matrix.sum(axis=1)

    def iterate(ranks: NDArray[np.float64]) -> NDArray[np.float64]:
        followed = ranks / np.where(strengths > 0, strengths, np.inf) @ matrix
        followed += ranks[strengths == 0].sum() * walk.jumps
        return np.asarray(walk.damping * followed + (1 - walk.damping) * walk.jumps)

    return iterate


def _rounding(in_degrees: NDArray[np.int32], ranks: NDArray[np.float64], damping: float) -> float:
    """A sum's error grows with its terms, and lingers through later iterations on both sides."""
    in_sums = 2.0**-52 * float((in_degrees + 4) @ ranks)
    return 4 * (in_sums + len(ranks) * 2.0**-60) / (1 - damping)


def _margin(stopping: Stopping, changes: NDArray[np.float64], rounding: float) -> float:
    """How far the change is above the point of stopping, in units of what rounding could do."""
    if stopping.paper_stop:
        return float(changes.max() - 1 / len(changes)) / rounding
    if stopping.tolerance is None:
        return np.inf
    return float(changes.sum() - stopping.tolerance) / rounding
