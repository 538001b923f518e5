"""Splits a graph into tasks of about equal work, and lays them out for triangles.udw."""

from typing import Any, NamedTuple

import numpy as np

from updown.apps import mining
from updown.apps.mining import ELEMENT, Longs
from updown.apps.placement import OnKvmsr
from updown.apps.triangles.spans import EDGE_WAIT, find_spans
from updown.bulk import pages
from updown.graphs import Graph, csr
from updown.graphs.pieces import Pieces
from updown.graphs.transforms import oriented_lists
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, mapped_array

_TASKS_PER_LANE = 8
# Weights are in streamed elements.
_TASK_WEIGHT = 24
_LIGHT_TASKS = (512, 2048)


class Tasks(NamedTuple):
    oriented: Pieces
    bounds: csr.Integers  # Of the spans, among the oriented graph's edges.
    spans: DramArray
    held: Longs  # Where each task's part begins, among those edges.
    fields: dict[str, Any]  # Of a `Task`.


def lay_out(machine: Machine, graph: Graph, placement: OnKvmsr, most_held: int) -> kvmsr.Job:
    plan = plan_tasks(machine, graph, placement, most_held)
    tasks = mining.store_records(machine, placement, "Task", **plan.fields)
    return placement.job(machine, "Triangles", len(plan.held), tasks, tasks=tasks, spans=plan.spans)


def lay_out_plainly(machine: Machine, graph: Graph, placement: OnKvmsr) -> kvmsr.Job:
    """For paper.udw, which has a task for each vertex and needs no plan."""
    offsets, neighbors = oriented_lists(graph)
    lists = placement.store_lists(machine, neighbors).address

    def describe(part: slice) -> dict[str, Any]:
        bounds = offsets[part.start : part.stop + 1].astype(np.int64)
        starts = lists + mining.WORD * bounds[:-1]
        return {"id": np.arange(part.start, part.stop), "degree": np.diff(bounds), "list": starts}

    vertices = placement.store_structs(machine, "Vertex", graph.vertices, describe)
    return placement.job(machine, "Triangles", graph.vertices, vertices, vertices=vertices)


def plan_tasks(machine: Machine, graph: Graph, placement: OnKvmsr, most_held: int) -> Tasks:
    """No task holds more than `most_held` elements of a list."""
    oriented = Pieces(*oriented_lists(graph))
    lists = mining.store_elements(machine, placement, oriented.neighbors)
    held, groups, bounds, times = find_spans(oriented, most_held)
    addresses = mapped_array(
        bounds, widen=True, scale=ELEMENT, base=lists, padding=2 * (not len(bounds))
    )
    spans = placement.store(machine, addresses)

    pieces = -(-np.diff(times[groups]) // _task_size(int(times[-1]) // machine.lanes))
    part, firsts, ends = mining.split_evenly(times, groups[:-1], groups[1:], pieces)
    weights = (
        times[ends]
        - times[firsts]
        - EDGE_WAIT * (ends - firsts)
        + np.diff(held)[part]
        + _TASK_WEIGHT
    )
    # Light tasks mostly wait, so they start first; but the lightest fill the last, partial row.
    order = np.roll(np.argsort(weights, kind="stable"), -(len(weights) % machine.lanes))
    part, firsts, ends = part[order], firsts[order], ends[order]
    span = {"first": lists + ELEMENT * held[part], "end": lists + ELEMENT * held[part + 1]}
    pages.let_go(oriented.offsets, held, groups, times)
    fields = {"list": span, "first_edge": firsts, "end_edge": ends}
    return Tasks(oriented, bounds, spans, held[part], fields)


def _task_size(share: int) -> int:
    """A lane with a small share gets one task, and so touches one block of its scratchpad."""
    return max(share // _TASKS_PER_LANE, int(np.clip(share * 3 // 2, *_LIGHT_TASKS)))
