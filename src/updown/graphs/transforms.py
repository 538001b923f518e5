"""Rearrangements of a graph that applications make before they lay it out."""

import math
import threading
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages, workshop
from updown.bulk.team import current_team, slices
from updown.errors import InputError
from updown.graphs import csr, rearranging
from updown.graphs.graph import Graph, weights_for
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.rearranging import Lists
from updown.graphs.weights import Values


def pieces_of(graph: Graph) -> Pieces:
    return Pieces(graph.offsets, graph.neighbors)


def degrees_of(graph: Graph, vertices: slice) -> NDArray[np.int64]:
    bounds = graph.offsets[vertices.start : vertices.stop + 1]
    degrees = np.diff(bounds)
    pages.let_go(bounds)
    return degrees


def degrees_in_pieces(graph: Graph) -> Iterator[tuple[slice, NDArray[np.int64]]]:
    return ((part, degrees_of(graph, part)) for part in slices(graph.vertices, pages.PIECE))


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
    offsets, neighbors = rearranging.renumbered(pieces_of(graph), "renumbered", _ranks(graph))
    return offsets, neighbors.astype(np.int64)


def orient_by_degree(graph: Graph) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Offsets and sorted neighbours, with each edge kept only at its end of lower degree.

    Vertices are renumbered by falling degree, ties by index, so each list holds lower numbers.
    A directed graph is taken as undirected.
    """
    offsets, neighbors = oriented_lists(graph)
    return offsets.copy(), neighbors.astype(np.int64)


def oriented_lists(graph: Graph) -> Lists:
    """Those of `orient_by_degree`, as they are stored."""
    graph = graph.undirected()
    rank = _ranks(graph)

    def downward(rows: Rows) -> NDArray[np.int64]:
        tails, heads = rows.spread(rank[rows.vertices]), rank.take(rows.targets)
        return csr.pack(tails, heads).compress(heads < tails)

    return rearranging.rearrange(pieces_of(graph), "oriented", downward, graph.edges)


def weights_by_degree(
    graph: Graph, offsets: csr.Integers, neighbors: csr.Integers
) -> Values | None:
    """The weights for what `renumber_by_degree` or `orient_by_degree` has made of the graph."""
    if (graph := graph.undirected()).weights is None:
        return None
    lists = offsets.astype(np.int64, copy=False), neighbors.astype(np.int32, copy=False)
    return weights_for(graph, lists, _ranks(graph))


def weight_sum(graph: Graph) -> float:
    """Over the edges of a weighted graph, each counted once."""
    assert graph.weights is not None
    share = 1.0 if graph.directed else 0.5
    try:
        return math.fsum(math.fsum((share * piece).tolist()) for piece in pages.walk(graph.weights))
    except OverflowError:
        raise InputError("the weights add up to more than a double holds") from None


def in_degrees(graph: Graph) -> NDArray[np.int64]:
    if not graph.directed:
        return graph.degrees
    counts, lock, team = np.zeros(graph.vertices, np.int64), threading.Lock(), current_team()

    def count(rows: Rows) -> None:
        with lock:
            np.add.at(counts, rows.targets, 1)

    pieces_of(graph).collect(count, "counting in-degrees", team)
    team.add_up(counts)
    return counts


def have_edges(graph: Graph) -> NDArray[np.bool_]:
    linked = graph.degrees > 0
    return linked | (in_degrees(graph) > 0) if graph.directed else linked


def split_vertices(
    graph: Graph, max_degree: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], csr.Integers]:
    """Split each vertex into parts with at most `max_degree` arcs out of each, and as many into it.

    Gives the first part of each vertex, and the offsets and neighbours of the graph of parts. The
    first two arrays end with a total. The arcs keep their order, and so their weights.
    """
    source = pieces_of(graph)
    most_parts = graph.vertices + 2 * len(graph.neighbors) // max_degree
    arrays = workshop.build(
        f"the split graph of {graph.vertices:,} vertices",
        lambda shop: _split(shop, graph, source, max_degree),
        size=8 * (graph.vertices + most_parts) + 4 * len(graph.neighbors),
        recipe=rearranging.recipe_of(source, "split", max_degree),
    )
    return arrays["first_parts"], arrays["offsets"], arrays["targets"]


def _split(shop: workshop.Workshop, graph: Graph, source: Pieces, max_degree: int) -> None:
    incoming = in_degrees(graph)
    counts = np.maximum(1, -(-np.maximum(graph.degrees, incoming) // max_degree))
    first_parts = np.concatenate([[0], np.cumsum(counts)])
    narrow = np.int32 if first_parts[-1] < 1 << 31 else np.int64
    firsts, offsets = (shop.column(name, np.int64) for name in ("first_parts", "offsets"))
    targets = shop.column("targets", narrow)
    # The arcs into hubs, counted hub by hub, are dealt to each one's parts in turn.
    incoming[counts == 1] = 0
    dealt = np.cumsum(incoming) - incoming

    def prepare(rows: Rows) -> tuple[NDArray[np.int64], ...]:
        own = counts[rows.vertices]
        owners = np.repeat(np.arange(len(own)), own)
        places = np.arange(len(owners)) - (np.cumsum(own) - own)[owners]
        starts = rows.offsets[owners] + rows.degrees[owners] * places // own[owners]
        into_hubs = np.flatnonzero(counts.take(rows.targets) > 1)
        by_hub = np.sort(csr.pack(rows.targets[into_hubs], into_hubs))
        return rows.arcs.start + starts, first_parts.take(rows.targets), by_hub

    # Each piece goes on dealing where the last has stopped, so one rank does them all.
    with shop.team.failing_together("splitting"):
        if shop.team.rank > 0:
            return
        for starts, parts, by_hub in source.in_order(prepare, "splitting vertices"):
            hubs, arcs = by_hub >> 32, by_hub & 0xFFFF_FFFF
            turns = dealt[hubs] + np.arange(len(hubs)) - hubs.searchsorted(hubs)
            parts[arcs] += turns % counts[hubs]
            np.add.at(dealt, hubs, 1)
            offsets.append(starts)
            targets.append(parts)
        offsets.append([len(graph.neighbors)])
        firsts.append(first_parts)
