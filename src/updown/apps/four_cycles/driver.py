"""Lays a graph out for four_cycles.udw, and runs it."""

import math

import numpy as np

from updown.apps import mining
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.four_cycles.check import check_four_cycles
from updown.apps.mining import ELEMENT, WORD, Longs
from updown.apps.placement import OnKvmsr
from updown.graphs import Graph, csr
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine

# Weights are in streamed elements.
_LIST_WEIGHT = 4
_LIGHTEST_PIECE = 256


@application(
    source="four_cycles.udw",
    defines=mining.Miner(maps=4, workers=20, reduces=40, map_bytes=8192).defines,
    check=check_four_cycles,
    needs=Rates(16, 100, 0, 16, 10, 30_000),
    out=None,
)
def four_cycles(machine: Machine, graph: Graph, placement: mining.Mining) -> Answer:
    """Count the cycles of four edges, with or without chords.

    `result` has the key `four_cycles`.
    """
    count = kvmsr.start(machine, "FourCycles", _lay_out(machine, graph, placement))
    return Answer({"four_cycles": count}, host_work=[mining.ORIENTING, mining.BALANCING])


def _lay_out(machine: Machine, graph: Graph, placement: OnKvmsr) -> kvmsr.Job:
    offsets, neighbors = orient_by_degree(graph)
    lists = mining.store_elements(machine, placement, neighbors)
    groups, starts, stops = _cut_lists(offsets, neighbors)
    first, end = lists + ELEMENT * starts, lists + ELEMENT * stops
    spans = mining.store_records(machine, placement, "Span", first=first, end=end)

    totals = mining.running_total(stops - starts + _LIST_WEIGHT)
    pieces = _count_pieces(np.diff(totals[groups]), machine.lanes, len(neighbors))
    pieces[np.diff(groups) < 2] = 0  # A cycle needs two paths.
    rows = mining.running_total(np.where(pieces > 1, np.arange(graph.vertices), 0))
    counters = placement.store(machine, WORD * (int(rows[-1]) + 1)).address

    w, firsts, ends = mining.split_evenly(totals, groups[:-1], groups[1:], pieces)
    w, firsts, ends = mining.heaviest_first(totals[ends] - totals[firsts], w, firsts, ends)
    own = np.where(pieces[w] > 1, counters + WORD * rows[w], 0)
    tasks = mining.store_records(
        machine, placement, "Task", w=w, first_neighbor=firsts, end_neighbor=ends, counters=own
    )
    return placement.job(machine, "FourCycles", len(w), tasks, tasks=tasks, spans=spans)


def _cut_lists(offsets: Longs, neighbors: Longs) -> tuple[Longs, Longs, Longs]:
    """The parts below w of the lists of w's neighbours: where each w's begin, and their bounds."""
    owners = csr.row_of_each(offsets)
    w = np.concatenate([owners, neighbors])
    starts = offsets[np.concatenate([neighbors, owners])]
    stops = np.concatenate([offsets[neighbors + 1], np.arange(len(neighbors))])
    return mining.group_spans(w, len(offsets) - 1, starts, stops)


def _count_pieces(weights: Longs, lanes: int, edges: int) -> Longs:
    size = max(int(weights.sum()) // (2 * lanes), _LIGHTEST_PIECE)
    # The square root weighs a piece's time against that of a counter, to which all pieces add.
    pieces = np.minimum(weights // size, np.sqrt(weights).astype(np.int64) // 2) + 1
    # This keeps the counters to eight an edge. No later vertex has over sqrt(edges) / 2 neighbours.
    pieces[4 * math.isqrt(edges) :] = 1
    return np.asarray(pieces)
