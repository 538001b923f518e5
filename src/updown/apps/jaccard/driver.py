"""Lays a graph out for jaccard.udw, runs it, and reads the pairs back."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from updown.apps import mining, outputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.jaccard.check import check_pairs
from updown.apps.jaccard.plan import Plan
from updown.apps.mining import ELEMENT, WORD, Longs
from updown.apps.options import Says
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.transforms import by_falling_degree, renumber_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine

_TOP = 10


@application(
    source="jaccard.udw",
    defines=mining.Miner(maps=4, workers=24, map_bytes=8192 + 4096 + 64).defines,
    check=check_pairs,
    needs=Rates(16, 80, 0, 16, 10, 30_000),
    out=outputs.EDGES,
)
def jaccard(
    machine: Machine,
    graph: Graph,
    min: Annotated[float, Says("The least coefficient of a pair that is kept.", 0, 1)] = 0.0,
    *,
    placement: mining.Mining,
) -> Answer:
    """Find the pairs of vertices with a common neighbour, and their Jaccard coefficients.

    `result` has the number of `pairs` and the `top` ten as `[label, label, coefficient]`; `values`
    has every pair's `source`, `target` and `coefficient`.
    """
    least = abs(min)  # Lanes cannot compare a negative zero.
    offsets, neighbors = renumber_by_degree(graph)
    plan = Plan(offsets, neighbors, least)
    plan.require_room(machine.max_host_bytes)
    ends, pairs = _find_pairs(machine, placement, offsets, neighbors, plan, least)
    vertices = by_falling_degree(graph)
    columns, order = mining.label_pairs(graph, vertices[ends], vertices[pairs["w"]])
    columns["coefficient"] = pairs["coefficient"][order]
    host_work = ["numbering vertices by degree", mining.BALANCING]
    return Answer({"pairs": len(pairs), "top": _top(columns)}, columns, host_work=host_work)


def _find_pairs(
    machine: Machine,
    placement: mining.Mining,
    offsets: Longs,
    neighbors: Longs,
    plan: Plan,
    least: float,
) -> tuple[Longs, NDArray[Any]]:
    """Each pair's first vertex, and its record."""
    bounds = mining.store_elements(machine, placement, neighbors) + ELEMENT * offsets
    index = placement.store(machine, bounds)
    v, low, high, room = plan.split(machine.lanes)
    pair = machine.program.struct("Pair")
    # Only what the tasks write of their room takes host memory.
    places = pair.itemsize * mining.running_total(room)
    try:
        outputs = placement.store(machine, int(places[-1]) + WORD).address + places[:-1]
    except InputError as problem:
        raise InputError(
            f"jaccard needs room for all {int(room.sum()):,} candidate pairs, but {problem}:"
            " raise min, or use more nodes"
        ) from None
    lists = {"list": bounds[v], "end": bounds[v + 1]}
    tasks = mining.store_records(
        machine, placement, "Task", output=outputs, **lists, low=low, high=high
    )
    job = placement.job(machine, "Filter", len(v), tasks, tasks=tasks, index=index, least=least)
    kvmsr.start(machine, "Filter", job)

    counts = (tasks.read()["output"][: len(v)] - outputs) // pair.itemsize
    starts = mining.running_total(counts)
    pairs = np.empty(starts[-1], pair)
    for task in np.flatnonzero(counts):
        found = machine.read_dram(outputs[task], counts[task], pair)
        pairs[starts[task] : starts[task + 1]] = found
    return np.repeat(v, counts), pairs


def _top(columns: dict[str, NDArray[Any]]) -> list[list[Any]]:
    """Ties go to the lower labels."""
    best = np.argsort(-columns["coefficient"], kind="stable")[:_TOP]
    rows = zip(*(column[best].tolist() for column in columns.values()), strict=True)
    return [list(row) for row in rows]
