"""Lays a graph out for truss.udw, runs it, and reads the surviving edges back."""

import time
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Unpack

import numpy as np

from updown.apps import mining
from updown.apps.edge_support.layout import SupportLayout
from updown.apps.k_truss.check import check_truss
from updown.apps.placement import Placement, store_jobs
from updown.apps.runner import Answer, MachineOptions, confirm
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.transforms import by_falling_degree
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("truss.udw")
_MINER = mining.Miner("ktruss", _SOURCE, maps=8, workers=8, reduces=48, has_main=True)
_MOST_K = 2**31


def ktruss(
    graph: Graph,
    k: int | str = "max",
    *,
    shrink_edges: int = 2**22,
    intersect: str = "hash",
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Find the edges that are each in at least k - 2 triangles of such edges.

    `result` has `k`, `edges` and `filter_rounds`, and `values` the edges' `source` and `target`.
    For "max" the run is the search for the largest k, and `result` adds its `search_cycles` and
    the `direct_cycles` of a second run that is given that k. Rounds after the first use one node
    once fewer than `shrink_edges` edges are left.
    """
    start = time.perf_counter()
    wanted = _parse_k(k)
    shrink_edges = whole_number("shrink_edges", shrink_edges, 0, 2**62)
    placement = mining.place(binding, memory_nodes, block_size)

    def run(k: int | None, checked: bool) -> Run:
        def drive(machine: Machine) -> Answer:
            return _find_truss(machine, graph, placement, k, shrink_edges)

        def verify(answer: Answer) -> None:
            check_truss(graph, answer, largest=k is None)

        return _MINER.run(graph, intersect, drive, verify if checked else None, options)

    found = run(wanted, check)
    if wanted is not None:
        return found
    direct = run(found.result["k"], False)
    same = all(np.array_equal(direct.values[name], found.values[name]) for name in found.values)
    confirm("whether the direct run finds the search's edges", same, True)
    return replace(
        found,
        result={**found.result, "search_cycles": found.cycles, "direct_cycles": direct.cycles},
        host_seconds=time.perf_counter() - start,
        host_peak_bytes=direct.host_peak_bytes,
    )


def _parse_k(k: object) -> int | None:
    if isinstance(k, str) and k == "max":
        return None
    if not (isinstance(k, Integral) and 2 <= int(k) <= _MOST_K):
        raise InputError(f'k is "max" or a whole number from 2 to {_MOST_K:,}, not {k!r:.80}')
    return int(k)


def _find_truss(
    machine: Machine, graph: Graph, placement: Placement, k: int | None, shrink_edges: int
) -> Answer:
    layout = SupportLayout(machine, graph, placement)
    first_node = replace(placement, memory_nodes=1)
    rooms = [layout.job.a, *map(layout.allocate, 2 * [placement] + 3 * [first_node])]
    # The highest-numbered vertex of a k-truss has k - 1 of its edges in its own list.
    bounds = (2, layout.longest_list + 1) if k is None else (k, k)
    k, truss, edges = machine.call(
        "main::start",
        store_jobs(machine, layout.job),
        machine.dram_malloc(np.array(rooms), nodes=1).address,
        shrink_edges,
        *bounds,
    )
    vertices = by_falling_degree(graph)
    sources, targets = layout.read_edges(truss, edges)
    columns, _ = mining.label_pairs(graph, vertices[sources], vertices[targets])
    return Answer({"k": k, "edges": edges, "filter_rounds": len(machine.log)}, columns)
