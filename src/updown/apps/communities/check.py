"""Checks communities on the host, sharing no code with the driver."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm_vertices
from updown.errors import CheckError
from updown.graphs import Graph
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.shuffling import original_vertices


def check_modularity(
    graph: Graph, community: NDArray[np.int64], resolution: float, simulated: float
) -> None:
    arcs, expected = graph.to_scipy(weights=True).tocoo(), 0.0
    if total := arcs.data.sum():
        tails, heads, shares = community[arcs.row], community[arcs.col], arcs.data / total
        out, into = (np.bincount(each, shares, graph.vertices) for each in (tails, heads))
        expected = shares[tails == heads].sum() - resolution * (out @ into)
    if not abs(simulated - expected) <= 1e-9 * max(1, resolution):
        raise CheckError(
            f"the check of the modularity failed: the simulated machine gives {simulated},"
            f" and the host {expected}"
        )


def check_labels(graph: Graph, simulated: NDArray[np.int64], iterations: int) -> None:
    lists = Pieces(graph.offsets, graph.neighbors)
    if graph.directed:
        arcs = graph.to_scipy()
        both = (arcs + arcs.T).tocsr()
        lists = Pieces(
            np.append(0, both.data.cumsum())[both.indptr], both.indices.repeat(both.data)
        )
    labels = original_vertices(graph, np.arange(graph.vertices)).astype(np.int64)
    for _ in range(iterations):
        before, labels = labels, _iterate(lists, labels)
        if (before == labels).all():
            break
    confirm_vertices("community", graph, simulated, labels)


def _iterate(lists: Pieces, labels: NDArray[np.int64]) -> NDArray[np.int64]:
    after = labels.copy()

    def choose(rows: Rows) -> None:
        pairs = rows.sources.astype(np.int64) << 32 | labels.take(rows.targets)
        pairs, votes = np.unique(pairs, return_counts=True)
        pairs = pairs[np.lexsort((-votes, pairs >> 32))]
        vertices, firsts = np.unique(pairs >> 32, return_index=True)
        after[vertices] = pairs[firsts] & 0xFFFF_FFFF

    lists.collect(choose, "checking")
    return after
