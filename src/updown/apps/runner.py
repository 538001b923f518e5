"""What all applications share: their options, their machine, the check and the record."""

import time
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypedDict

from numpy.typing import NDArray

from updown.errors import CheckError, InputError
from updown.graphs import Graph
from updown.lib import build, kvmsr
from updown.machine import host
from updown.machine.config import ConfigSource, MachineConfig
from updown.machine.machine import Machine
from updown.machine.output import Print
from updown.machine.run import Run, record_run
from updown.machine.stats import Stats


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
class Answer:
    """What a driver reads back from the machine: `Run.result` and `Run.values`."""

    result: dict[str, Any]
    values: dict[str, NDArray[Any]] = field(default_factory=dict)


def require_graph(name: str, graph: object) -> None:
    if not isinstance(graph, Graph):
        raise InputError(
            f"{name} takes a Graph, such as updown.read_graph returns, not {type(graph).__name__}"
        )


def confirm(what: str, simulated: object, expected: object) -> None:
    if simulated != expected:
        raise CheckError(
            f"the check of {what} failed: the simulated machine gives {simulated},"
            f" and the host {expected}"
        )


def run_application(
    name: str,
    source: Path,
    drive: Callable[[Machine], Answer],
    verify: Callable[[Answer], None] | None,
    options: MachineOptions,
    *,
    graph: Graph | None = None,
    defines: Mapping[str, object] | None = None,
) -> Run:
    """Compile `source` for the machine, let `drive` run it, and `verify` the answer on the host."""
    start = time.perf_counter()
    options = options.copy()
    config = options["config"] = MachineConfig.load(options.get("config", "updown"))
    # Per-thread scratchpad is laid out for every thread ID, since IDs rotate through them all.
    program = build.compile(
        source,
        defines={**kvmsr.defines(config), **(defines or {})},
        threads_per_lane=config.threads_per_lane,
    )
    machine = Machine(program, **options)
    answer = drive(machine)
    size = None if graph is None else {"vertices": graph.vertices, "edges": graph.edges}
    run = record_run(machine, name, 0.0, graph=size, result=answer.result)
    del machine  # So that the check's memory does not add to its own.
    if verify:
        verify(answer)
    return replace(
        run,
        values=answer.values,
        checked=verify is not None,
        host_seconds=time.perf_counter() - start,
        host_peak_bytes=host.peak_bytes(),
    )
