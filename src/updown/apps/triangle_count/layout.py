"""Splits a graph into tasks of about equal work, and lays them out for triangles.udw."""

import numpy as np

from updown.apps import mining
from updown.apps.mining import ELEMENT, Longs
from updown.apps.placement import Placement
from updown.graphs import Graph, csr
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine

_TASKS_PER_LANE = 8
# Weights are in streamed elements.
_EDGE_WEIGHT = 8
_EDGE_WAIT = 24
_TASK_WEIGHT = 24
_LIGHT_TASKS = (512, 2048)


def lay_out(machine: Machine, graph: Graph, placement: Placement, most_held: int) -> kvmsr.Job:
    """No task holds more than `most_held` elements of a list."""
    offsets, neighbors = orient_by_degree(graph)
    lists = mining.store_elements(machine, placement, neighbors)
    held, groups, starts, stops = _pair_lists(offsets, neighbors, most_held)
    spans = mining.store_spans(machine, placement, lists, starts, stops)

    # An edge also waits for two reads. Counting that keeps a task of short spans from ending last.
    work = mining.running_total(stops - starts + _EDGE_WEIGHT)
    times = work + _EDGE_WAIT * np.arange(len(work))
    pieces = -(-np.diff(times[groups]) // _task_size(int(times[-1]) // machine.lanes))
    part, firsts, ends = mining.split_evenly(times, groups[:-1], groups[1:], pieces)
    weights = work[ends] - work[firsts] + np.diff(held)[part] + _TASK_WEIGHT
    # Light tasks mostly wait, so they start first; but the lightest fill the last, partial row.
    order = np.roll(np.argsort(weights, kind="stable"), -(len(weights) % machine.lanes))
    part, firsts, ends = part[order], firsts[order], ends[order]
    fields = lists + ELEMENT * held[part], lists + ELEMENT * held[part + 1], firsts, ends
    tasks = mining.store_records(machine, placement, *fields)
    return placement.job(machine, len(part), tasks, tasks.address, spans)


def _pair_lists(offsets: Longs, neighbors: Longs, most_held: int) -> tuple[Longs, ...]:
    """The offsets of the parts to hold and of each one's spans, and the bounds of those spans."""
    lengths, sources = np.diff(offsets), csr.row_of_each(offsets)
    counts = -(-lengths // most_held)
    first_parts = mining.running_total(counts)
    u, turn = mining.enumerate_pieces(counts)
    held = np.append(offsets[u] + lengths[u] * turn // counts[u], len(neighbors))

    # An edge (v, u) has a span for each part of u's list. Together they are v's list before u.
    edges, turn = mining.enumerate_pieces(counts[neighbors])
    parts = first_parts[neighbors[edges]] + turn
    starts, stops = offsets[sources[edges]], edges
    later = np.flatnonzero(turn)
    cuts = csr.pack(sources[edges[later]], neighbors[held[parts[later]]])
    starts[later] = stops[later - 1] = csr.pack(sources, neighbors).searchsorted(cuts)
    return held, *mining.group_spans(parts, len(u), starts, stops)


def _task_size(share: int) -> int:
    """A lane with a small share gets one task, and so touches one block of its scratchpad."""
    return max(share // _TASKS_PER_LANE, int(np.clip(share * 3 // 2, *_LIGHT_TASKS)))
