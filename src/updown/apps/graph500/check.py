"""Validates a tree of shortest paths as the benchmark asks, and the mean of the rates."""

from statistics import harmonic_mean

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer, confirm
from updown.graphs import Graph
from updown.graphs.pieces import Pieces, Rows


def check_tree(
    graph: Graph, key: int, distances: NDArray[np.float64], parents: NDArray[np.int64]
) -> None:
    """No edge is a short cut, and each vertex is one edge further than its parent."""
    weights, hangs = graph.weights, np.zeros(graph.vertices, bool)
    assert weights is not None

    def short_cuts(rows: Rows) -> int:
        own, theirs = rows.spread(distances[rows.vertices]), distances.take(rows.targets)
        offered = theirs + weights[rows.arcs]
        is_parent = rows.targets == rows.spread(parents[rows.vertices])
        hangs[rows.sources[is_parent & (offered == own) & (theirs < own)]] = True
        return int(np.count_nonzero(offered < own))

    found = sum(Pieces(graph.offsets, graph.neighbors).collect(short_cuts, "checking"))
    confirm("the edges that shorten a path", found, 0)
    confirm("the distance of the key", distances[key], 0)
    is_root = np.isinf(distances) | (np.arange(graph.vertices) == key)
    wrong = np.flatnonzero(~np.where(is_root, parents == np.arange(graph.vertices), hangs))
    confirm("the vertices with a wrong parent", graph.labels[wrong[:5]].tolist(), [])


def check_mean(answer: Answer, search: str) -> None:
    """The searches are validated one by one, since all their trees would take too much memory."""
    rates = answer.values["nedge"] / answer.values["time"]
    given, expected = answer.result[f"{search}_harmonic_mean_TEPS"], harmonic_mean(rates.tolist())
    if not abs(given - expected) <= 1e-9 * expected:
        confirm("the harmonic mean", given, expected)
