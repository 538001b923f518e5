"""Where tasks run and where arrays lie: two choices that leave an application's logic alone."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from updown.errors import InputError
from updown.graphs import Graph
from updown.lib import edgemap, kvmsr
from updown.lib.placement import padded_lists
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import whole_number
from updown.machine.contents import Computed, Contents
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, as_word

_BINDINGS = [name for name in kvmsr.BINDINGS if name != "user"]


def parse_binding(binding: str | None) -> tuple[str, str]:
    """The bindings of maps and of reduces, from `MAP,REDUCE` or from one name for both."""
    names = ["block", "hash"] if binding is None else str(binding).replace(" ", "").split(",")
    if len(names) > 2 or any(name not in _BINDINGS for name in names):
        raise InputError(
            f"a binding is NAME or MAP,REDUCE, with names from {', '.join(_BINDINGS)},"
            f" not {binding!r}"
        )
    if names == ["master-worker"]:
        names.append("hash")
    kvmsr.binding_word(names[0], names[-1])
    return names[0], names[-1]


@dataclass(frozen=True)
class Placement:
    binding: str | None = None
    memory_nodes: int | None = None
    block_size: int = DEFAULT_BLOCK
    without: Collection[str] = ()  # Of EdgeMap's refinements.

    def __post_init__(self) -> None:
        edgemap.refinement_bits(self.without)
        parse_binding(self.binding)
        _require_power_of_two("the block size", self.block_size, 4096)
        if self.memory_nodes is not None:
            _require_power_of_two("the number of memory nodes", self.memory_nodes, 1)

    def _check_fit(self, machine: Machine) -> None:
        if (self.memory_nodes or 1) > machine.nodes:
            raise InputError(
                f"the data cannot lie on {self.memory_nodes:,} nodes of a machine"
                f" that has {machine.nodes:,}"
            )

    def store(self, machine: Machine, contents: ArrayLike | int | Contents) -> DramArray:
        self._check_fit(machine)
        return machine.dram_malloc(contents, nodes=self.memory_nodes, block=self.block_size)

    def store_graph(
        self, machine: Machine, graph: Graph, records: ArrayLike | Computed, *, push: bool = False
    ) -> edgemap.StoredGraph:
        self._check_fit(machine)
        return edgemap.store(
            machine,
            graph,
            records,
            push=push,
            without=self.without,
            nodes=self.memory_nodes,
            block=self.block_size,
        )

    def store_lists(self, machine: Machine, words: ArrayLike) -> DramArray:
        return self.store(machine, padded_lists(words))

    def job(
        self, machine: Machine, keys: int, data: DramArray, *arguments: int | float
    ) -> kvmsr.Job:
        """A job whose keys index `data`."""
        maps, reduces = parse_binding(self.binding)
        return kvmsr.job(
            machine, keys, *arguments, map_binding=maps, reduce_binding=reduces, data=data
        )


def store_jobs(machine: Machine, *jobs: kvmsr.Job) -> int:
    """The address of an array of `KvJob` on the first node, for `kv_load_job`."""
    words = np.array([as_word(field) for job in jobs for field in job], np.uint64)
    return machine.dram_malloc(words, nodes=1).address


def _require_power_of_two(name: str, value: int, least: int) -> None:
    value = whole_number(name, value, least, 2**37)
    if value & (value - 1):
        raise InputError(f"{name} must be a power of two, not {value:,}")
