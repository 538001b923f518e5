"""Splits the pairs of a graph into tasks, and refuses an output that would not fit in memory."""

from typing import NamedTuple

import numpy as np

from updown.apps import mining
from updown.apps.mining import Longs
from updown.errors import InputError
from updown.graphs import csr

# The lanes' output, the columns and their sorting, at the peak.
_HOST_BYTES_PER_PAIR = 112
_SAMPLES = 100
_TASKS_PER_LANE = 8
# Weights are in streamed elements.
_PAIR_WEIGHT = 24
_LIST_WEIGHT = 12
_LIGHTEST_TASK = 1024


class Tasks(NamedTuple):
    """A task pairs a vertex with those from `low` up to `high`, and gives at most `room` pairs."""

    vertex: Longs
    low: Longs
    high: Longs
    room: Longs


class Plan:
    """For whole, sorted lists of vertices that are numbered by falling degree."""

    def __init__(self, offsets: Longs, neighbors: Longs, least: float) -> None:
        self._offsets, self._neighbors, self._least = offsets, neighbors, least
        self._degrees = np.diff(offsets)
        # As in jaccard.udw: the first neighbour whose list may hold a partner.
        needed = (least * self._degrees).astype(np.int64)
        needed += needed / np.maximum(self._degrees, 1) < least
        self._rare = offsets[:-1] + np.maximum(needed - 1, 0)
        # The graph is symmetric, so this finds for each arc (v, u) the place of v in u's list.
        self._places = np.argsort(csr.pack(neighbors, csr.row_of_each(offsets)))
        self._paths = self._sum_over_paths(np.ones_like(self._degrees))
        self._most_pairs = np.minimum(self._paths, np.arange(len(self._paths))[::-1])

    def _sum_over_paths(self, values: Longs) -> Longs:
        """For each v, the values of the w that its tasks will find, once for each path to them."""
        totals = mining.running_total(values[self._neighbors])
        after_v = totals[self._offsets[self._neighbors + 1]] - totals[self._places + 1]
        return self._sum_over_rare_arcs(after_v)

    def _sum_over_rare_arcs(self, values: Longs) -> Longs:
        totals = mining.running_total(values)
        return totals[self._offsets[1:]] - totals[self._rare]

    def require_room(self, memory_bytes: int) -> None:
        most = memory_bytes // _HOST_BYTES_PER_PAIR
        if self._most_pairs.sum() > most and (pairs := self._estimate_pairs()) > most:
            advice = ": raise min, the least coefficient to keep" if self._least < 1 else ""
            raise InputError(
                f"jaccard would give about {pairs:,} pairs, and {memory_bytes / 2**30:.1f} GiB of"
                f" memory hold {most:,}{advice}"
            )

    def _estimate_pairs(self) -> int:
        """From vertices at even steps through the bound, by the share of it that each reaches."""
        bounds = np.cumsum(self._most_pairs)
        steps = (np.arange(_SAMPLES) + 0.5) * (bounds[-1] / _SAMPLES)
        vertices, repeats = np.unique(bounds.searchsorted(steps), return_counts=True)
        shares = [self._count_pairs(v) / self._most_pairs[v] for v in vertices]
        return int(bounds[-1] * np.average(shares, weights=repeats))

    def _count_pairs(self, v: int) -> int:
        middles = self._neighbors[self._offsets[v] : self._offsets[v + 1]]
        middle, turn = mining.enumerate_pieces(self._degrees[middles])
        common = np.bincount(self._neighbors[self._offsets[middles][middle] + turn])[v + 1 :]
        either = len(middles) + self._degrees[v + 1 : v + 1 + len(common)] - common
        return int(((common > 0) & (common / either >= self._least)).sum())

    def split(self, lanes: int) -> Tasks:
        """A partner is found about as often as it has neighbours, which sets a range's weight."""
        costs = self._degrees + _PAIR_WEIGHT
        distinct = self._most_pairs / np.maximum(self._paths, 1)
        work = (self._sum_over_paths(costs) * distinct).astype(np.int64) + 2 * self._paths
        size = max(int(work.sum()) // (lanes * _TASKS_PER_LANE), _LIGHTEST_TASK)
        # Every task of a vertex streams the same lists to find its candidates.
        repeated = self._sum_over_rare_arcs(self._degrees[self._neighbors] // 4 + _LIST_WEIGHT)
        pieces = -(-work // np.maximum(size, repeated))
        with_edges = np.full(len(work), np.count_nonzero(self._degrees))
        firsts = np.minimum(np.arange(1, len(work) + 1), with_edges)
        totals = mining.running_total(self._degrees * costs)
        vertex, low, high = mining.split_evenly(totals, firsts, with_edges, pieces)
        room = np.minimum(high - low, self._paths[vertex])
        weights = work[vertex] // pieces[vertex]
        return Tasks(*mining.heaviest_first(weights, vertex, low, high, room))
