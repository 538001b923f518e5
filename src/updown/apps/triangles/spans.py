"""Which parts of lists the tasks of triangles.udw hold, and which they stream past each.

A list is held in one or more parts. An edge (v, u) has a span for each part of u's list, and
together they are v's list before u. Empty spans are left out.
"""

from typing import NamedTuple

import numpy as np

from updown.apps import mining
from updown.apps.mining import Longs
from updown.bulk import pages, workshop
from updown.bulk.team import slices
from updown.graphs import csr, rearranging, sorting
from updown.graphs.pieces import Pieces, Rows

# What a span costs besides its elements, in streamed elements.
EDGE_WEIGHT = 8
EDGE_WAIT = 24  # For two reads. Counting that keeps a task of short spans from ending last.


class Spans(NamedTuple):
    held: Longs  # The offsets of the parts.
    groups: Longs  # Those of each part's spans.
    bounds: csr.Integers  # Each span's start and stop.
    times: Longs  # The running total of the spans' elements, weights and waits.


class _Parts:
    """Each has the vertices from its `low` up to its `high` that are in its list."""

    def __init__(self, lists: Pieces, most_held: int) -> None:
        lengths = np.diff(lists.offsets)
        self.counts = -(-lengths // most_held)
        self.firsts = mining.running_total(self.counts)
        u, turn = mining.enumerate_pieces(self.counts)
        starts = lists.offsets[u] + lengths[u] * turn // self.counts[u]
        self.held = np.append(starts, len(lists.neighbors))
        later = np.flatnonzero(turn)
        self.low, self.high = np.zeros(len(u), np.int32), u.astype(np.int32)
        self.low[later] = self.high[later - 1] = lists.neighbors[starts[later]]

    def spans_from(self, rows: Rows) -> sorting.Keys:
        """Each as its part and its vertex v."""
        edges, turn = mining.enumerate_pieces(self.counts.take(rows.targets))
        parts = self.firsts.take(rows.targets.take(edges)) + turn
        sources, keys = rows.sources.take(edges), csr.pack(rows.sources, rows.targets)
        # The edge itself is in v's list, so that has an element from `low` on.
        first = rows.targets.take(keys.searchsorted(csr.pack(sources, self.low.take(parts))))
        return csr.pack(parts, sources).compress(first < self.high.take(parts))


def find_spans(lists: Pieces, most_held: int) -> Spans:
    # How many spans there are shows only as they are made. Few lists have more than two parts.
    spans = 2 * len(lists.neighbors)
    arrays = workshop.build(
        f"the spans of a graph of {lists.vertices:,} vertices",
        lambda shop: _make(shop, lists, most_held),
        size=16 * (lists.vertices + spans),
        disk=24 * lists.vertices + 20 * spans,
        recipe=rearranging.recipe_of(lists, "spans", most_held, EDGE_WEIGHT + EDGE_WAIT),
    )
    return Spans(**arrays)


def _make(shop: workshop.Workshop, lists: Pieces, most_held: int) -> None:
    parts = _Parts(lists, most_held)
    groups, vertices = _group(lists, parts)
    narrow = np.uint32 if len(lists.neighbors) < 1 << 32 else np.int64
    bounds = shop.column("bounds", narrow)
    pieces = slices(len(vertices), pages.PIECE // 4)

    def locate(piece: slice) -> int:
        part = groups.searchsorted(np.arange(piece.start, piece.stop), "right") - 1
        first, end = (lists.offsets.take(vertices[piece] + step) for step in (0, 1))
        stops = _bisect(lists.neighbors, first, end, parts.high.take(part))
        later = np.flatnonzero(parts.low.take(part))
        first[later] = _bisect(lists.neighbors, first[later], stops[later], parts.low[part[later]])
        bounds.put(2 * piece.start, np.stack([first, stops], axis=1))
        pages.let_go(vertices[piece])
        return int((stops - first + EDGE_WEIGHT + EDGE_WAIT).sum())

    before = mining.running_total(np.array(shop.team.collect(locate, pieces, "pairing lists")))
    written, times = shop.finish()["bounds"].reshape(-1, 2), shop.column("times", np.int64)

    def add_up(index: int) -> None:
        starts, stops = written[pieces[index]].T.astype(np.int64)
        totals = np.cumsum(stops - starts + EDGE_WEIGHT + EDGE_WAIT)
        times.put(pieces[index].start + 1, before[index] + totals)
        pages.let_go(written[pieces[index]])

    shop.team.collect(add_up, range(len(pieces)))
    # Every member writes these, and all write the same.
    times.put(0, [0])
    shop.column("held", np.int64).put(0, parts.held)
    shop.column("groups", np.int64).put(0, groups)
    pages.let_go(lists.neighbors)


def _group(lists: Pieces, parts: _Parts) -> rearranging.Lists:
    """For each part, the vertices that have a span for it."""
    rows, spans = len(parts.low), 2 * len(lists.neighbors)

    def make(shop: workshop.Workshop) -> None:
        keys_of = lists.visiting(parts.spans_from)
        sorting.sort_into_rows(shop, rows, lists.parts, keys_of, spans, "grouping edges")

    size, disk = sorting.rows_bytes(rows, spans), sorting.disk_bytes(rows, spans)
    arrays = workshop.build("grouping the edges", make, size=size, disk=disk)
    return arrays["offsets"], arrays["neighbors"]


def _bisect(
    values: csr.Integers, first: csr.Integers, end: csr.Integers, sought: csr.Integers
) -> Longs:
    """In each sorted range of the values, the first place that is not below the one sought."""
    place = first.astype(np.int64)
    for bit in reversed(range(int((end - first).max(initial=0)).bit_length())):
        further = place + (1 << bit)
        below = (further <= end) & (values.take(further - 1, mode="clip") < sought)
        np.copyto(place, further, where=below)
    return place
