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


def split_vertices(
    graph: Graph, max_degree: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]:
    """Split each vertex into parts with at most `max_degree` arcs out of each, and as many into it.

    Gives the first part of each vertex, and the offsets and neighbours of the graph of parts. The
    first two arrays end with a total.
    """
    in_degrees = np.bincount(graph.neighbors, minlength=graph.vertices)
    counts = np.maximum(1, -(-np.maximum(graph.degrees, in_degrees) // max_degree))
    first_parts = np.concatenate([[0], np.cumsum(counts)])

    owners = np.repeat(np.arange(graph.vertices), counts)
    places = np.arange(len(owners)) - first_parts[owners]
    starts = graph.offsets[owners] + graph.degrees[owners] * places // counts[owners]

    # The arcs into a vertex are dealt to its parts in turn.
    targets = first_parts[graph.neighbors]
    into_hubs = np.flatnonzero(counts[graph.neighbors] > 1)
    into_hubs = into_hubs[np.argsort(graph.neighbors[into_hubs], kind="stable")]
    targets[into_hubs] += np.arange(len(into_hubs)) % counts[graph.neighbors[into_hubs]]
    return first_parts, np.append(starts, len(targets)), targets
