"""Runs truss.udw, or for k = 3 witness.udw, and labels the surviving edges."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from updown.apps import mining, outputs
from updown.apps.answer import Answer, confirm
from updown.apps.application import application
from updown.apps.edge_support.layout import ListedLayout, SupportLayout
from updown.apps.footprint import Rates
from updown.apps.ktruss.check import check_truss
from updown.apps.ktruss.methods import K, Trussing, method_for, method_on
from updown.apps.ktruss.witness import Ends, find_triangle_edges
from updown.apps.options import Says
from updown.apps.placement import store_jobs
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph, csr
from updown.graphs.labels import Labels
from updown.graphs.shuffling import original_vertices, unshuffled
from updown.graphs.transforms import by_falling_degree
from updown.lib import kvmsr
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.machine.run import Run

_MOST_EDGES = 2**32 - 1  # truss.udw counts kept and lost edges in the halves of one word.

_ORDERING = "numbering vertices by degree, and sorting their lists"
_SHRINK = Says("Move to one node once fewer edges are left.", 0, 2**62)
_MINER = mining.Miner(maps=8, workers=8, reduces=48, has_main=True)
_WITNESS_MINER = mining.Miner(maps=4, workers=24, reduces=24, map_bytes=4096)
_WITNESS_NEEDS = Rates(80, 16, 10, 28, 270, 45_000)
_THREAD_BYTES, _CACHE_ENTRY_BYTES = 176, 36  # Of the scratchpad, in paper_support.udwh.


def _defines(config: MachineConfig, placement: Trussing) -> dict[str, int]:
    if placement.follows_paper:
        # The largest cache of counts that fits beside the threads' chunks and the libraries.
        room = (config.scratchpad_kib - 6 << 10) - _THREAD_BYTES * config.threads_per_lane
        entries = 1 << max(room // _CACHE_ENTRY_BYTES, 2).bit_length() - 1
        return kvmsr.defines(config, held=1) | {"AS_PUBLISHED": 1, "CACHE_ENTRIES": entries}
    return (_WITNESS_MINER if placement.seeks_witnesses else _MINER).defines(config, placement)


def _require_countable(graph: Graph) -> Graph:
    if graph.edges > _MOST_EDGES:
        raise InputError(f"ktruss takes up to {_MOST_EDGES:,} edges, not {graph.edges:,}")
    return graph


def _run_directly(found: Run, again: Callable[..., Run], k: int | str) -> Run:
    if k != "max":
        return found
    direct = again(k=found.result["k"])
    same = all(np.array_equal(direct.values[name], found.values[name]) for name in found.values)
    confirm("whether the direct run finds the search's edges", same, True)
    cycles = {"search_cycles": found.cycles, "direct_cycles": direct.cycles}
    return replace(found, result=found.result | cycles)


@application(
    source=lambda placement: "witness.udw" if placement.seeks_witnesses else "truss.udw",
    prepare=_require_countable,
    defines=_defines,
    check=check_truss,
    check_in_shares=True,
    then=_run_directly,
    former_method="holding",
    default_method=method_on,
    needs=Rates(32, 5, 8, 12, 200, 250_000),
    other_needs=lambda options: _WITNESS_NEEDS if method_for(options) == "witness" else None,
    out=outputs.EDGES,
)
def ktruss(
    machine: Machine,
    graph: Graph,
    k: K = "max",
    *,
    shrink_edges: Annotated[int, _SHRINK] = 2**22,
    placement: Trussing,
) -> Answer:
    """Find the edges that are each in at least k - 2 triangles of such edges.

    `result` has `k`, `edges` and `filter_rounds`, and `values` the edges' `source` and `target`.
    For "max" the run is the search for the largest k, and `result` adds its `search_cycles` and
    the `direct_cycles` of a second run that is given that k.
    """
    if placement.seeks_witnesses:
        edges, ends = find_triangle_edges(machine, graph, placement)
        result = {"k": 3, "edges": edges, "filter_rounds": 1}
        return Answer(result, _Truss(graph, ends), host_work=[_ORDERING])
    result, ends = _find_truss(machine, graph, placement, None if k == "max" else k, shrink_edges)
    return Answer(result, _Truss(graph, ends), host_work=[mining.ORIENTING])


@dataclass
class _Truss(Mapping[str, Labels]):
    """Its columns are made when they are first needed, which is after the machine has gone."""

    graph: Graph
    pieces: Iterator[Ends]  # Numbered by falling degree.

    def __getitem__(self, name: str) -> Labels:
        return self.columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __len__(self) -> int:
        return len(self.columns)

    @cached_property
    def columns(self) -> dict[str, Labels]:
        keys, labels = self._sorted_keys(), unshuffled(self.graph).labels
        # The sources take the keys' memory if they can.
        sources = keys if labels.dtype == keys.dtype else np.empty(len(keys), labels.dtype)
        targets = np.empty(len(keys), labels.dtype)
        for part in pages.pieces_of(keys):
            targets[part] = labels[keys[part] & 0xFFFF_FFFF]
            sources[part] = labels[keys[part] >> 32]
        return {"source": sources, "target": targets}

    def _sorted_keys(self) -> NDArray[np.int64]:
        vertices = original_vertices(self.graph, by_falling_degree(self.graph))
        keys, filled = np.empty(self.graph.edges, np.int64), 0
        for piece in self.pieces:
            ends = vertices.take(piece[0]), vertices.take(piece[1])
            keys[filled : filled + len(piece[0])] = csr.pack(np.minimum(*ends), np.maximum(*ends))
            filled += len(piece[0])
        keys.resize(filled, refcheck=False)
        keys.sort()
        return keys


def _find_truss(
    machine: Machine, graph: Graph, placement: Trussing, k: int | None, shrink_edges: int
) -> tuple[dict[str, int], Iterator[Ends]]:
    layout = (ListedLayout if placement.follows_paper else SupportLayout)(machine, graph, placement)
    first_node = replace(placement, memory_nodes=1)
    places = [layout.address, *map(layout.allocate, 2 * [placement] + 3 * [first_node])]
    # The highest-numbered vertex of a k-truss has k - 1 of its edges in its own list.
    k, most_k = (2, layout.longest_list + 1) if k is None else (k, k)
    job, rooms = store_jobs(machine, layout.job), machine.dram_malloc(np.array(places), nodes=1)
    k, truss, edges = machine.call(
        "main::start", stored=job, stored_rooms=rooms, small_edges=shrink_edges, k=k, most_k=most_k
    )
    ends = zip(*map(pages.walk, layout.read_edges(truss, edges)), strict=True)
    return {"k": k, "edges": edges, "filter_rounds": len(machine.log)}, ends
