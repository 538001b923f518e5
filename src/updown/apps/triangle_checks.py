"""Finds every triangle on the host, in bounded memory. It shares no code with a driver.

Each edge points to its end of higher degree. A triangle is then one path u, v, z for which u also
points to z. Sixty-four vertices u at a time mark their targets with a bit each.
"""

import threading
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.columns import Column
from updown.bulk.team import current_team, slices
from updown.graphs import Graph, csr
from updown.graphs.pieces import Pieces, Rows

Indices = NDArray[np.int64]

_PATHS_PER_BATCH = 1 << 17
_MARKS = 64
_HUB_WORDS = 4


def upward(graph: Graph) -> Pieces:
    """Each edge once, with the vertices numbered as they are in the graph."""
    graph = graph.undirected()
    heights = graph.degrees << 32 | np.arange(graph.vertices)
    return keep_arcs(
        Pieces(graph.offsets, graph.neighbors),
        lambda rows: heights.take(rows.targets) > rows.spread(heights[rows.vertices]),
    )


def keep_arcs(arcs: Pieces, wanted: Callable[[Rows], NDArray[np.bool_]]) -> Pieces:
    def kept(rows: Rows) -> tuple[Rows, Indices]:
        return rows, np.flatnonzero(wanted(rows))

    offsets, targets = np.zeros(arcs.vertices + 1, np.int64), Column(np.int32)
    for rows, chosen in arcs.in_order(kept):
        offsets[1:][rows.vertices] = len(targets) + chosen.searchsorted(rows.offsets[1:])
        targets.append(rows.targets.take(chosen))
        pages.let_go(rows.targets)
    return Pieces(offsets, targets.array())


def count_triangles(arcs: Pieces) -> int:
    def in_rows(rows: Rows) -> int:
        return sum(int(np.count_nonzero(closes)) for *_, closes in _paths(arcs, rows))

    return sum(arcs.collect(in_rows, "checking", current_team()))


def supports(arcs: Pieces) -> NDArray[np.int32]:
    """The triangles at each arc."""
    counts, lock, team = np.zeros(len(arcs.neighbors), np.int32), threading.Lock(), current_team()

    def in_rows(rows: Rows) -> None:
        keys = csr.pack(rows.sources, rows.targets)
        for batch, lengths, seconds, closes in _paths(arcs, rows):
            closing = np.flatnonzero(closes)
            firsts = batch.start + np.cumsum(lengths).searchsorted(closing, "right")
            seconds = seconds.take(closing)
            sought = csr.pack(rows.sources.take(firsts), arcs.neighbors.take(seconds))
            low, high = keys.searchsorted(
                [keys[batch.start] >> 32 << 32, keys[batch.stop - 1] | 0xFFFF_FFFF]
            )
            thirds = low + keys[low:high].searchsorted(sought)
            with lock:
                for found in (rows.arcs.start + firsts, seconds, rows.arcs.start + thirds):
                    np.add.at(counts, found, np.int32(1))

    arcs.collect(in_rows, "checking", team)
    team.add_up(counts)
    return counts


def corners(arcs: Pieces, weights: NDArray[Any] | None = None) -> NDArray[np.int64]:
    """For each vertex, its triangles; or the sum of the `weights` of the arcs opposite to it."""
    sums, lock = np.zeros(arcs.vertices, np.int64), threading.Lock()

    def in_rows(rows: Rows) -> None:
        keys = csr.pack(rows.sources, rows.targets)
        for batch, lengths, seconds, closes in _paths(arcs, rows):
            closing = np.flatnonzero(closes)
            firsts = batch.start + np.cumsum(lengths).searchsorted(closing, "right")
            seconds = seconds.take(closing)
            u, v, z = rows.sources.take(firsts), rows.targets.take(firsts), arcs.neighbors[seconds]
            amounts: list[Any] = [np.int64(1)] * 3
            if weights is not None:
                own = weights[rows.arcs]
                amounts = [weights[seconds], own[keys.searchsorted(csr.pack(u, z))], own[firsts]]
            with lock:
                for corner, amount in zip((u, v, z), amounts, strict=True):
                    np.add.at(sums, corner, amount)

    arcs.collect(in_rows, "checking")
    return sums


def edges_in_no_triangle(graph: Graph) -> Indices:
    """Those of an undirected graph, packed with the lower end first, and sorted.

    Most edges have a common neighbour among the greatest hubs, which a few words of bits show. Only
    for the others are paths followed: from the end of higher degree, through the other's list.
    """
    arcs, team = Pieces(graph.offsets, graph.neighbors), current_team()
    heights = graph.degrees << 32 | np.arange(graph.vertices)
    beside_hubs = np.zeros((_HUB_WORDS, graph.vertices), np.uint64)
    for turn, hub in enumerate(np.argsort(-heights)[: 64 * _HUB_WORDS]):
        neighbors = arcs.neighbors[arcs.offsets[hub] : arcs.offsets[hub + 1]]
        beside_hubs[turn // 64, neighbors] |= np.uint64(1 << turn % 64)
    is_open = np.zeros(len(arcs.neighbors), np.uint8)

    def in_rows(rows: Rows) -> None:
        doubtful = np.flatnonzero(heights.take(rows.targets) < rows.spread(heights[rows.vertices]))
        for bits in beside_hubs:
            shared = bits.take(rows.sources.take(doubtful)) & bits.take(rows.targets.take(doubtful))
            doubtful = doubtful.compress(shared == 0)
        for firsts, lengths, _, closes in _paths(arcs, rows, doubtful):
            is_closed = np.logical_or.reduceat(closes, np.cumsum(lengths) - lengths)
            is_open[rows.arcs][doubtful[firsts]] = ~is_closed

    def open_edges(rows: Rows) -> Indices:
        found = np.flatnonzero(is_open[rows.arcs])
        ends = rows.sources.take(found), rows.targets.take(found)
        return csr.pack(np.minimum(*ends), np.maximum(*ends))

    arcs.collect(in_rows, "checking", team)
    team.add_up(is_open)
    keys = np.concatenate([np.empty(0, np.int64), *arcs.in_order(open_edges)])
    keys.sort()
    return keys


def _paths(
    arcs: Pieces, rows: Rows, chosen: Indices | None = None
) -> Iterator[tuple[slice, Indices, Indices, NDArray[np.bool_]]]:
    """Batches of first arcs, the paths from each, their second arcs, and whether they close.

    If only some of the rows' arcs are `chosen` to be first, a batch is a slice of those.
    """
    marks = np.zeros(arcs.vertices, np.uint64)
    bounds = np.unique(rows.offsets)  # Of the rows that have arcs.
    for group in slices(len(bounds) - 1, _MARKS):
        own = bounds[group.start : group.stop + 1]
        middles = marked = rows.targets[own[0] : own[-1]]
        bits = np.repeat(np.uint64(1) << np.arange(len(own) - 1, dtype=np.uint64), np.diff(own))
        first, own_bits = own[0], bits
        if chosen is not None:
            first, end = chosen.searchsorted([own[0], own[-1]])
            if first == end:
                continue
            middles, own_bits = (each.take(chosen[first:end] - own[0]) for each in (marked, bits))
        np.add.at(marks, marked, bits)
        starts = arcs.offsets.take(middles)
        lengths = arcs.offsets.take(middles + 1) - starts
        ends = np.cumsum(lengths)
        cuts = np.unique(ends.searchsorted(np.arange(0, ends[-1], _PATHS_PER_BATCH), "right"))
        for batch in map(slice, cuts, [*cuts[1:], len(middles)]):
            before = ends[batch] - lengths[batch]
            seconds = np.repeat(starts[batch] - before, lengths[batch])
            seconds += np.arange(before[0], ends[batch.stop - 1])
            found = marks.take(arcs.neighbors.take(seconds))
            found &= np.repeat(own_bits[batch], lengths[batch])
            place = slice(first + batch.start, first + batch.stop)
            yield place, lengths[batch], seconds, found != 0
        marks[marked] = 0
