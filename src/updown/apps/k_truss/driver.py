"""Lays a graph out for truss.udw, runs it, and reads the surviving edges back."""

import time
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Unpack

import numpy as np

from updown.apps import mining
from updown.apps.edge_support.layout import SupportLayout
from updown.apps.k_truss.check import check_truss
from updown.apps.placement import Placement, store_jobs
from updown.apps.runner import Answer, MachineOptions, confirm
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph, csr
from updown.graphs.arguments import require_graph
from updown.graphs.labels import Labels
from updown.graphs.shuffling import original_vertices, unshuffled
from updown.graphs.transforms import by_falling_degree
from updown.machine import host
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import whole_number
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("truss.udw")
_MINER = mining.Miner(
    "ktruss", _SOURCE, maps=8, workers=8, reduces=48, has_main=True, check_in_shares=True
)
_MOST_K = 2**31
_MOST_EDGES = 2**32 - 1  # truss.udw counts kept and lost edges in the halves of one word.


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
    require_graph("ktruss", graph)
    if graph.edges > _MOST_EDGES:
        raise InputError(f"ktruss takes up to {_MOST_EDGES:,} edges, not {graph.edges:,}")
    shrink_edges = whole_number("shrink_edges", shrink_edges, 0, 2**62)
    placement = mining.place(binding, memory_nodes, block_size)

    def run(k: int | None, checked: bool) -> Run:
        truss: _Truss

        def drive(machine: Machine) -> Answer:
            nonlocal truss
            result, ends = _find_truss(machine, graph, placement, k, shrink_edges)
            truss = _Truss(graph, *ends)
            return Answer(result)

        def verify(answer: Answer) -> None:
            check_truss(graph, Answer(answer.result, truss.columns), largest=k is None)

        done = _MINER.run(graph, intersect, drive, verify if checked else None, options)
        return replace(done, values=truss.columns, host_peak_bytes=host.peak_bytes())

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


@dataclass
class _Truss:
    """Its columns are made when they are first needed, which is after the machine has gone."""

    graph: Graph
    sources: csr.Integers
    targets: csr.Integers

    @cached_property
    def columns(self) -> dict[str, Labels]:
        vertices = original_vertices(self.graph, by_falling_degree(self.graph))
        keys = np.empty(len(self.sources), np.int64)
        for part in pages.pieces_of(keys):
            ends = vertices.take(self.sources[part]), vertices.take(self.targets[part])
            keys[part] = csr.pack(np.minimum(*ends), np.maximum(*ends))
            pages.let_go(self.sources[part], self.targets[part])
        keys.sort()
        labels = unshuffled(self.graph).labels
        sources, targets = (np.empty(len(keys), labels.dtype) for _ in range(2))
        for part in pages.pieces_of(keys):
            sources[part], targets[part] = (
                labels[keys[part] >> 32],
                labels[keys[part] & 0xFFFF_FFFF],
            )
        return {"source": sources, "target": targets}


def _parse_k(k: object) -> int | None:
    if isinstance(k, str) and k == "max":
        return None
    if not (isinstance(k, Integral) and 2 <= int(k) <= _MOST_K):
        raise InputError(f'k is "max" or a whole number from 2 to {_MOST_K:,}, not {k!r:.80}')
    return int(k)


def _find_truss(
    machine: Machine, graph: Graph, placement: Placement, k: int | None, shrink_edges: int
) -> tuple[dict[str, int], tuple[csr.Integers, csr.Integers]]:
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
    ends = layout.read_edges(truss, edges)
    return {"k": k, "edges": edges, "filter_rounds": len(machine.log)}, ends
