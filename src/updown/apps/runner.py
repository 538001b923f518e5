"""What all applications share: their options, their machine, the check and the record."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypedDict, Unpack

from updown.errors import CheckError, InputError
from updown.graphs import Graph
from updown.lib import build, kvmsr
from updown.machine import host
from updown.machine.config import ConfigSource, MachineConfig
from updown.machine.machine import Machine
from updown.machine.output import Print
from updown.machine.run import Run, record_run
from updown.machine.stats import Stats

Result = dict[str, Any]


class MachineOptions(TypedDict, total=False):
    """The keyword arguments that an application passes on to its `Machine`."""

    nodes: int | None
    lanes: int | None
    config: ConfigSource
    threads: int | None
    max_cycles: int | None
    max_host_bytes: int | None
    watch: Iterable[int]
    watch_instructions: bool
    on_trace: Callable[[Print], None] | None
    on_progress: Callable[[Stats], None] | None


@dataclass(frozen=True)
class Application:
    name: str
    source: Path
    drive: Callable[[Machine, Graph], Result]  # Lays out memory, runs, reads the answer.
    expect: Callable[[Graph], Result]  # The answer by other means, on the host.

    def run(self, graph: Graph, check: bool, **options: Unpack[MachineOptions]) -> Run:
        if not isinstance(graph, Graph):
            raise InputError(
                f"{self.name} takes a Graph, such as updown.read_graph returns,"
                f" not {type(graph).__name__}"
            )
        start = time.perf_counter()
        config = options["config"] = MachineConfig.load(options.get("config", "updown"))
        # Per-thread scratchpad is laid out for every thread ID, since IDs rotate through them all.
        program = build.compile(
            self.source, defines=kvmsr.defines(config), threads_per_lane=config.threads_per_lane
        )
        run = self._simulate(Machine(program, **options), graph)
        # The machine is gone by now, so the check's memory does not add to its own.
        if check and run.result != (expected := self.expect(graph)):
            raise CheckError(
                f"the check failed: the simulated machine gives {run.result},"
                f" and the host {expected}"
            )
        seconds = time.perf_counter() - start
        return replace(run, checked=check, host_seconds=seconds, host_peak_bytes=host.peak_bytes())

    def _simulate(self, machine: Machine, graph: Graph) -> Run:
        result = self.drive(machine, graph)
        size = {"vertices": graph.vertices, "edges": graph.edges}
        return record_run(machine, self.name, 0.0, graph=size, result=result)
