"""Rearrangements of a graph that applications make before they lay it out."""

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.graph import Graph


def by_falling_degree(graph: Graph) -> NDArray[np.int64]:
    """The vertices, ties by index. A directed graph is taken as undirected."""
    return np.argsort(-graph.undirected().degrees, kind="stable")


def _ranks(graph: Graph) -> NDArray[np.int32]:
    rank = np.empty(graph.vertices, np.int32)
    rank[by_falling_degree(graph)] = np.arange(graph.vertices, dtype=np.int32)
    return rank


def renumber_by_degree(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Offsets and sorted neighbours of the undirected graph, numbered by falling degree."""
    graph = graph.undirected()
    rank = _ranks(graph)
    keys = csr.pack(np.repeat(rank, graph.degrees), rank[graph.neighbors])
    return _sorted_lists(keys, graph.vertices)


def orient_by_degree(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Offsets and sorted neighbours, with each edge kept only at its end of lower degree.

    Vertices are renumbered by falling degree, ties by index, so each list holds lower numbers.
    A directed graph is taken as undirected.
    """
    graph = graph.undirected()
    rank = _ranks(graph)
    sources = np.repeat(rank, graph.degrees)
    keys = np.empty(graph.edges, np.int64)
    used = 0
    for part in csr.steps(len(sources)):
        tails, heads = sources[part], rank[graph.neighbors[part]]
        kept = csr.pack(tails, heads)[heads < tails]
        keys[used : used + len(kept)] = kept
        used += len(kept)
    del sources
    return _sorted_lists(keys, graph.vertices)


def _sorted_lists(
    keys: NDArray[np.int64], vertices: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The packed arcs become the neighbours, in place."""
    keys.sort()
    offsets = keys.searchsorted(np.arange(vertices + 1) << 32)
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
