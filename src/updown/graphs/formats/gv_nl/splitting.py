"""Vertices of high degree as several records, the way that the authors' applications expect."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.formats.gv_nl.layouts import Layout
from updown.graphs.pieces import Pieces


class Lists(NamedTuple):
    """Those of some consecutive records."""

    degrees: NDArray[np.int64]
    records: csr.Integers  # Where each arc leads.
    vertices: csr.Integers  # The same before splitting.


class Split:
    """The arcs out of a vertex are dealt to its parts in turn, and so are those into it.

    So if the graph is undirected, that of the parts is too. A vertex may have only one part.
    """

    def __init__(self, rows: Pieces, layout: Layout, max_degree: int | None) -> None:
        self._rows, self._appended = rows, layout.parts == "appended"
        self._degrees = degrees = np.diff(rows.offsets)
        own = np.arange(rows.vertices)
        self.counts = np.ones_like(own)
        if max_degree is not None and max_degree <= degrees.max(initial=0):
            self.counts += np.maximum(degrees - (not layout.splits_at_limit), 0) // max_degree
        self.is_split = self.counts > 1

        listed = self.counts * self.is_split if self._appended else self.counts
        self.firsts = np.cumsum(listed) - listed  # The record of each vertex's first part.
        self.vertices = np.repeat(own, listed)  # That of each record.
        if self._appended:
            self.firsts = np.where(self.is_split, self.firsts + len(own), own)
            self.vertices = np.concatenate([own, self.vertices])
        self.degrees = self._part_degrees()

    def _part_degrees(self) -> NDArray[np.int64]:
        turn = np.arange(len(self.vertices)) - self.firsts[self.vertices]
        share, left = np.divmod(self._degrees[self.vertices], self.counts[self.vertices])
        return np.where(turn < 0, 0, share + (turn < left))

    def lists(self) -> Iterator[Lists]:
        """All of them, in the order of their records."""
        if not self._appended:
            yield from self._lists_of(np.ones_like(self.is_split))
            return
        yield from self._lists_of(~self.is_split)
        if self.is_split.any():
            yield from self._lists_of(self.is_split)

    def _lists_of(self, chosen: NDArray[np.bool_]) -> Iterator[Lists]:
        dealt = np.zeros_like(self.counts)
        for rows in self._rows.in_order(lambda rows: rows, "writing"):
            turns = np.arange(len(rows.targets)) - rows.spread(rows.offsets[:-1])
            sources = self.firsts[rows.sources] + turns % self.counts[rows.sources]
            targets = self._deal(rows.targets, dealt)
            kept = np.flatnonzero(chosen[rows.sources])
            kept = kept[np.argsort(sources[kept], kind="stable")]
            degrees = np.unique(sources[kept], return_counts=True)[1]
            yield Lists(degrees, targets[kept], rows.targets[kept])

    def _deal(self, targets: csr.Integers, dealt: NDArray[np.int64]) -> NDArray[np.int64]:
        """The part at which each arc ends. `dealt` counts the arcs into each vertex so far."""
        parts: NDArray[np.int64] = self.firsts[targets]
        arcs = np.flatnonzero(self.is_split[targets])
        arcs = arcs[np.argsort(targets[arcs], kind="stable")]
        hubs = targets[arcs]
        turns = dealt[hubs] + np.arange(len(hubs)) - hubs.searchsorted(hubs)
        parts[arcs] += turns % self.counts[hubs]
        np.add.at(dealt, hubs, 1)
        return parts
