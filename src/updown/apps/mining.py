"""What the graph mining applications share: their options, and the splitting of their work."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from updown.apps.placement import OnKvmsr, Placement, require_threads
from updown.graphs import Graph, csr
from updown.graphs.shuffling import original_vertices, unshuffled
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, mapped_array

Longs = NDArray[np.int64]

# What a driver's `host_work` may name.
ORIENTING = "orienting edges by degree"
BALANCING = "splitting and ordering tasks by their weight"

WORD = 8
ELEMENT = 4
_CHUNK_ELEMENTS = 16


@dataclass(frozen=True, kw_only=True)
class Mining(OnKvmsr):
    intersect: Annotated[Literal["hash", "merge"], "How to intersect neighbour lists."] = "hash"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.binding is None:  # Neighbouring tasks take similar times, so they are dealt out.
            object.__setattr__(self, "binding", "hash")


@dataclass(frozen=True)
class Miner:
    """The most threads that a program on the intersection library has use for."""

    maps: int  # Each holds a block of the scratchpad.
    workers: int  # Of each map.
    reduces: int = 0
    map_bytes: int = 4096 + 256
    buckets: int = 1024
    has_main: bool = False  # A thread that runs the jobs.

    def defines(self, config: MachineConfig, placement: Mining) -> dict[str, int]:
        threads = require_threads(config, 3 + bool(self.reduces) + self.has_main)
        spare = threads - self.has_main - 1  # KVMSR needs one.
        reduces = min(self.reduces, spare // 3)
        # Reduces need a combining cache.
        room = (config.scratchpad_kib - (20 if self.reduces else 2)) << 10
        maps = min(self.maps, (spare - reduces) // 2, max(1, room // self.map_bytes))
        return {
            "KV_MAX_MAPS": maps,
            "KV_MAX_REDUCES": max(reduces, 1),
            "INTERSECT_MERGE": int(placement.intersect == "merge"),
            "INTERSECT_BUCKETS": self.buckets,
            "INTERSECT_WORKERS": min(self.workers, (spare - reduces) // maps - 1),
        }


def running_total(values: NDArray[Any]) -> Longs:
    """The sum before each value, and then that of all."""
    totals = np.zeros(len(values) + 1, np.int64)
    np.cumsum(values, out=totals[1:])
    return totals


def enumerate_pieces(counts: Longs) -> tuple[Longs, Longs]:
    """If thing i has `counts[i]` pieces: each piece's thing, and its turn among that one's."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - running_total(counts)[owners]


def group_spans(keys: Longs, count: int, starts: Longs, stops: Longs) -> tuple[Longs, Longs, Longs]:
    """Sort spans by key, less the empty ones. Gives the `count` keys' offsets, and the bounds."""
    kept = np.flatnonzero(starts < stops)
    offsets = running_total(np.bincount(keys[kept], minlength=count))
    kept = np.sort(csr.pack(keys[kept], kept)) & 0xFFFF_FFFF
    return offsets, starts[kept], stops[kept]


def split_evenly(totals: Longs, firsts: Longs, ends: Longs, pieces: Longs) -> tuple[Longs, ...]:
    """Cut each range of items into its number of `pieces`, of about equal weight.

    `totals` is the running total of the weights, which are positive. Gives the range that each
    piece is from, its first item and its end. Empty pieces are left out.
    """
    owners, turns = enumerate_pieces(pieces)
    before, weights = totals[firsts][owners], (totals[ends] - totals[firsts])[owners]
    starts, stops = (
        totals.searchsorted(before + (weights * (turn / pieces[owners])).astype(np.int64))
        for turn in (turns, turns + 1)
    )
    kept = starts < stops
    return owners[kept], starts[kept], stops[kept]


def store_elements(machine: Machine, placement: Placement, elements: csr.Integers) -> int:
    """The address of lists for the library, with the padding that their last read needs."""
    narrow = mapped_array(elements.astype(np.int32, copy=False), padding=_CHUNK_ELEMENTS)
    return placement.store(machine, narrow).address


def store_records(machine: Machine, placement: Placement, name: str, **columns: Any) -> DramArray:
    """An array of a struct, from an array for each field. It is never empty."""

    def cut(column: Any, part: slice) -> Any:
        if isinstance(column, dict):
            return {field: cut(each, part) for field, each in column.items()}
        return column[part] if len(column) else 0

    count = max(len(list(columns.values())[-1]), 1)
    return placement.store_structs(machine, name, count, lambda part: cut(columns, part))


def heaviest_first(weights: Longs, *fields: Longs) -> list[Longs]:
    """The fields of tasks in the order in which the hash binding gives each lane a fair share."""
    order = np.argsort(-weights, kind="stable")
    return [field[order] for field in fields]


def label_pairs(graph: Graph, ends: Longs, other_ends: Longs) -> tuple[dict[str, Any], Longs]:
    """Pairs of vertices as the columns `source` and `target`, sorted; and the order taken."""
    ends, other_ends = (
        original_vertices(graph, each).astype(np.int64) for each in (ends, other_ends)
    )
    graph = unshuffled(graph)
    lower, higher = np.minimum(ends, other_ends), np.maximum(ends, other_ends)
    order = np.argsort(lower << 32 | higher)
    return {"source": graph.labels[lower[order]], "target": graph.labels[higher[order]]}, order
