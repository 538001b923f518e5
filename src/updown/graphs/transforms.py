"""Rearrangements of a graph that applications make before they lay it out."""

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.graph import Graph


def orient_by_degree(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Offsets and sorted neighbours, with each edge kept only at its end of lower degree.

    Vertices are renumbered by falling degree, ties by index, so each list holds lower numbers.
    A directed graph is taken as undirected.
    """
    graph = graph.undirected()
    rank = np.empty(graph.vertices, np.int32)
    rank[np.argsort(-graph.degrees, kind="stable")] = np.arange(graph.vertices, dtype=np.int32)
    sources = np.repeat(rank, graph.degrees)
    keys = np.empty(graph.edges, np.int64)
    used = 0
    for part in csr.steps(len(sources)):
        tails, heads = sources[part], rank[graph.neighbors[part]]
        kept = csr.pack(tails, heads)[heads < tails]
        keys[used : used + len(kept)] = kept
        used += len(kept)
    del sources
    keys.sort()
    offsets = keys.searchsorted(np.arange(graph.vertices + 1) << 32)
    keys &= 0xFFFFFFFF
    return offsets, keys
