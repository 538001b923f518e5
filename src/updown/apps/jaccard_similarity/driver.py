"""Lays a graph out for jaccard.udw, runs it, and reads the pairs back."""

from numbers import Real
from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from updown.apps import mining
from updown.apps.jaccard_similarity.check import check_pairs
from updown.apps.jaccard_similarity.plan import Plan
from updown.apps.mining import ELEMENT, WORD, Longs
from updown.apps.placement import Placement
from updown.apps.runner import Answer, MachineOptions
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.graphs.shuffling import unshuffled
from updown.graphs.transforms import by_falling_degree, renumber_by_degree
from updown.machine import host
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.run import Run

_MINER = mining.Miner("jaccard", Path(__file__).with_name("jaccard.udw"), maps=4, workers=24)
_PAIR = np.dtype([("partner", np.int64), ("coefficient", np.float64)])
_TOP = 10


def jaccard(
    graph: Graph,
    min: float = 0.0,
    *,
    intersect: str = "hash",
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Find the pairs of vertices with a common neighbour and a coefficient of at least `min`.

    `result` has the number of `pairs` and the `top` ten as `[label, label, coefficient]`; `values`
    has every pair's `source`, `target` and `coefficient`.
    """
    require_graph("jaccard", graph)
    if isinstance(min, bool) or not (isinstance(min, Real) and 0 <= min <= 1):
        raise InputError(f"min is a coefficient from 0 to 1, not {min!r:.80}")
    least = abs(float(min))  # Lanes cannot compare a negative zero.
    placement = mining.place(binding, memory_nodes, block_size)
    offsets, neighbors = renumber_by_degree(graph)
    plan = Plan(offsets, neighbors, least)
    memory = options.get("max_host_bytes") or host.memory_limit()
    plan.require_room(whole_number("max_host_bytes", memory, 1, 2**63))

    def drive(machine: Machine) -> Answer:
        ends, pairs = _find_pairs(machine, placement, offsets, neighbors, plan, least)
        vertices = by_falling_degree(graph)
        columns, order = mining.label_pairs(graph, vertices[ends], vertices[pairs["partner"]])
        columns["coefficient"] = pairs["coefficient"][order]
        return Answer({"pairs": len(pairs), "top": _top(columns)}, columns)

    def verify(answer: Answer) -> None:
        check_pairs(unshuffled(graph), least, answer)

    return _MINER.run(graph, intersect, drive, verify if check else None, options)


def _find_pairs(
    machine: Machine,
    placement: Placement,
    offsets: Longs,
    neighbors: Longs,
    plan: Plan,
    least: float,
) -> tuple[Longs, NDArray[Any]]:
    """Each pair's first vertex, and its record."""
    bounds = mining.store_elements(machine, placement, neighbors) + ELEMENT * offsets
    index = placement.store(machine, bounds)
    v, low, high, room = plan.split(machine.lanes)
    # Only what the tasks write of their room takes host memory.
    places = _PAIR.itemsize * mining.running_total(room)
    try:
        outputs = placement.store(machine, int(places[-1]) + WORD).address + places[:-1]
    except InputError as problem:
        raise InputError(
            f"jaccard needs room for all {int(room.sum()):,} candidate pairs, but {problem}:"
            " raise min, or use more nodes"
        ) from None
    tasks = mining.store_records(machine, placement, outputs, bounds[v], bounds[v + 1], low, high)
    job = placement.job(machine, len(v), tasks, tasks.address, index.address, least)
    machine.call("Filter::kv_start", *job)

    counts = (tasks.read()["words"][: len(v), 0] - outputs) // _PAIR.itemsize
    starts = mining.running_total(counts)
    pairs = np.empty(starts[-1], _PAIR)
    for task in np.flatnonzero(counts):
        found = machine.read_dram(outputs[task], counts[task], _PAIR)
        pairs[starts[task] : starts[task + 1]] = found
    return np.repeat(v, counts), pairs


def _top(columns: dict[str, NDArray[Any]]) -> list[list[Any]]:
    """Ties go to the lower labels."""
    best = np.argsort(-columns["coefficient"], kind="stable")[:_TOP]
    rows = zip(*(column[best].tolist() for column in columns.values()), strict=True)
    return [list(row) for row in rows]
