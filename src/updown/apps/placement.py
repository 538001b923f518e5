"""Where tasks run and where arrays lie: two choices that leave an application's logic alone."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from updown.apps.options import Says
from updown.errors import InputError
from updown.graphs import Graph
from updown.lib import edgemap, kvmsr
from updown.lib.placement import padded_lists, structs
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.config import MachineConfig
from updown.machine.contents import Computed, Contents
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, as_word

_BINDINGS = [name for name in kvmsr.BINDINGS if name != "user"] + [kvmsr.STEALING]


def parse_binding(binding: str | None) -> tuple[str, str]:
    """The bindings of maps and of reduces, from `MAP,REDUCE`, `MAP+REDUCE` or one name for both."""
    names = (
        ["block", "hash"] if binding is None else re.split("[,+]", str(binding).replace(" ", ""))
    )
    if len(names) > 2 or any(name not in _BINDINGS for name in names):
        raise InputError(
            f"a binding is NAME or MAP,REDUCE, with names from {', '.join(_BINDINGS)},"
            f" not {binding!r}"
        )
    if names in (["master-worker"], [kvmsr.STEALING]):
        names.append("hash")
    kvmsr.binding_word(names[0], names[-1])
    return names[0], names[-1]


@dataclass(frozen=True, kw_only=True)
class Placement:
    memory_nodes: Annotated[
        int | None,
        Says("Spread the data over the first N nodes, a power of two; else over most.", 1, 2**37),
    ] = None
    block_size: Annotated[
        int,
        Says("Deal it in blocks of this size, a power of two.", 4096, 2**37, metavar="BYTES"),
    ] = DEFAULT_BLOCK

    def __post_init__(self) -> None:
        for name, value in ("block_size", self.block_size), ("memory_nodes", self.memory_nodes):
            if value and value & (value - 1):
                raise InputError(f"{name} must be a power of two, not {value:,}")

    def check_fit(self, nodes: int) -> None:
        if (self.memory_nodes or 1) > nodes:
            raise InputError(
                f"the data cannot lie on {self.memory_nodes:,} nodes of a machine"
                f" that has {nodes:,}"
            )

    def store(self, machine: Machine, contents: ArrayLike | int | Contents) -> DramArray:
        return machine.dram_malloc(contents, nodes=self.memory_nodes, block=self.block_size)

    def store_structs(
        self, machine: Machine, name: str, count: int, fields: Callable[[slice], Mapping[str, Any]]
    ) -> DramArray:
        return self.store(machine, structs(machine.program, name, count, fields))

    def store_lists(self, machine: Machine, words: ArrayLike) -> DramArray:
        return self.store(machine, padded_lists(words))


@dataclass(frozen=True, kw_only=True)
class OnKvmsr(Placement):
    binding: Annotated[
        str | None,
        Says(f"Where tasks run: {', '.join(_BINDINGS)}; or MAP,REDUCE.", metavar="NAME"),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        parse_binding(self.binding)

    @property
    def steals(self) -> bool:
        return parse_binding(self.binding)[0] == kvmsr.STEALING

    def job(
        self, machine: Machine, thread: str, keys: int, data: DramArray, /, **arguments: Any
    ) -> kvmsr.Job:
        """A job whose keys index `data`."""
        maps, reduces = parse_binding(self.binding)
        arguments |= {"map_binding": maps, "reduce_binding": reduces, "data": data}
        return kvmsr.job(machine, keys, thread=thread, **arguments)


@dataclass(frozen=True, kw_only=True)
class OnEdgeMap(Placement):
    method: Annotated[
        Literal["owners", "edgemap"] | None, "By default owners, or edgemap with --without."
    ] = None
    without: Annotated[
        Collection[str],
        Says("Turn off refinements of EdgeMap.", metavar="NAME", names=edgemap.REFINEMENTS),
    ] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        edgemap.refinement_bits(self.without)
        if self.method is None:
            object.__setattr__(self, "method", self._default_method())
        if self.method != "edgemap" and self.without:
            raise InputError("only the method edgemap has refinements to do without")

    def _default_method(self) -> str:
        return "edgemap" if self.without else "owners"

    def defines(self, config: MachineConfig) -> dict[str, int]:
        return edgemap.defines(config) | {"EM_OWNERS": int(self.method != "edgemap")}

    def store_graph(
        self, machine: Machine, graph: Graph, records: ArrayLike | Computed, *, push: bool = False
    ) -> edgemap.StoredGraph:
        nodes, block = self.memory_nodes, self.block_size
        return edgemap.store(
            machine, graph, records, push=push, without=self.without, nodes=nodes, block=block
        )


@dataclass(frozen=True, kw_only=True)
class Traversal(OnEdgeMap, OnKvmsr):
    """For an application that has both an edgemap.udw and a push.udw."""

    method: Annotated[
        Literal["owners", "edgemap", "push"] | None,
        "By default owners; or push with --binding or --max-degree, and edgemap with --without.",
    ] = None  # type: ignore[assignment]
    max_degree: Annotated[
        int | None, Says("Split vertices into parts with at most this many edges.", 1, 2**31)
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.pushes and self.binding is not None:
            raise InputError("a binding needs the method push; EdgeMap places its own tasks")
        if not self.pushes and self.max_degree is not None:
            raise InputError("a largest degree needs the method push; EdgeMap splits hubs itself")

    def _default_method(self) -> str:
        asks_to_push = self.binding is not None or self.max_degree is not None
        return "push" if asks_to_push else super()._default_method()

    @property
    def pushes(self) -> bool:
        return self.method == "push"

    @property
    def source(self) -> str:
        return "push.udw" if self.pushes else "edgemap.udw"

    def defines(self, config: MachineConfig) -> dict[str, int]:
        """A main thread awaits KVMSR's jobs."""
        return kvmsr.defines(config, held=1) if self.pushes else super().defines(config)


def require_threads(config: MachineConfig, least: int, name: str = "the program") -> int:
    """The machine's threads a lane, if they are enough."""
    if (threads := config.threads_per_lane) < least:
        raise InputError(f"{name} needs {least} threads a lane, and the machine has {threads}")
    return threads


def store_jobs(machine: Machine, *jobs: kvmsr.Job) -> DramArray:
    """An array of `KvJob` on the first node, for `kv_load_job`."""
    words = np.array([as_word(field) for job in jobs for field in job], np.uint64)
    return machine.dram_malloc(words, nodes=1)


def store_struct(machine: Machine, name: str, /, **fields: Any) -> DramArray:
    return machine.dram_malloc(machine.program.pack(name, **fields))
