"""What all applications share: their options, their machine, the check and the record."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypedDict, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from updown import ranks
from updown.apps import footprint
from updown.apps.programs import compile_cached
from updown.bulk import pages
from updown.bulk.resources import return_freed_memory
from updown.bulk.team import working_together
from updown.errors import CheckError, InputError
from updown.graphs import Graph
from updown.graphs.shuffling import Shuffled
from updown.lib import edgemap, kvmsr
from updown.machine import host
from updown.machine.checkpoints import Checkpoints, FileName
from updown.machine.config import ConfigSource, MachineConfig, count_lanes
from updown.machine.detail import ProfileLevel
from updown.machine.machine import Machine
from updown.machine.output import Print
from updown.machine.run import Run, record_run
from updown.machine.stats import Stats

_Choice = TypeVar("_Choice")

# The options of the command line whose keywords are not named after them.
_KEYWORDS = {"machine": "config", "set": "config", "max_memory": "max_host_bytes"}


class MachineKeywords(TypedDict, total=False):
    """The keyword arguments that an application passes on to its `Machine`."""

    nodes: int | None
    lanes: int | None
    config: ConfigSource
    threads: int | None
    max_cycles: int | None
    max_host_bytes: int | None
    watch: Iterable[int]
    watch_instructions: bool
    profile: ProfileLevel | None
    trace_lanes: Iterable[int]
    trace_limit: int | None
    on_trace: Callable[[Print], None] | None
    on_progress: Callable[[Stats], None] | None


class MachineOptions(MachineKeywords, total=False):
    """Those that every application takes."""

    checkpoint: FileName | None
    checkpoint_every: float | None
    resume: FileName | None


class Rehearsed(Exception):
    """With the option `_rehearsal`: the application has accepted its input, and compiled."""


@dataclass(frozen=True)
class Answer:
    """What a driver reads back from the machine: `Run.result` and `Run.values`."""

    result: dict[str, Any]
    values: dict[str, NDArray[Any]] = field(default_factory=dict)


def choose(what: str, name: str, choices: Mapping[str, _Choice]) -> _Choice:
    if not isinstance(name, str) or name not in choices:
        raise InputError(f"the {what} is {' or '.join(choices)}, not {name!r}")
    return choices[name]


def confirm(what: str, simulated: object, expected: object) -> None:
    if simulated != expected:
        raise CheckError(
            f"the check of {what} failed: the simulated machine gives {simulated},"
            f" and the host {expected}"
        )


def confirm_vertices(
    what: str, graph: Graph, simulated: NDArray[Any], expected: NDArray[Any], error: float = 0
) -> None:
    """Each vertex's value is within the relative `error` of the host's."""
    for part in pages.pieces_of(expected):
        right = np.abs(simulated[part] - expected[part]) <= error * np.abs(expected[part])
        if not right.all():
            v = part.start + right.argmin()
            confirm(f"the {what} of vertex {graph.labels[v]}", simulated[v], expected[v])


def run_application(
    name: str,
    source: Path,
    drive: Callable[[Machine], Answer],
    verify: Callable[[Answer], None] | None,
    options: MachineOptions,
    *,
    graph: Graph | None = None,
    defines: Mapping[str, object] | None = None,
    fit: Callable[[MachineConfig], Mapping[str, int]] = kvmsr.defines,
    check_in_shares: bool = False,
) -> Run:
    """Compile `source` for the machine, let `drive` run it, and `verify` the answer on the host.

    `fit` gives the macros that keep the program's library within the machine's threads. An
    application that runs several machines passes the same `options` for each. Under MPI rank 0
    verifies, or with `check_in_shares` all ranks do, as a team.
    """
    start = time.perf_counter()
    _refuse_unknown(name, options)
    checkpoints = _open_checkpoints(options)
    config = MachineConfig.load(options.get("config", "updown"))
    settings: dict[str, Any] = {**options, "config": config}
    macros = {**fit(config), **(defines or {})}
    if graph is not None:
        lanes = count_lanes(options.get("nodes"), options.get("lanes"))
        macros |= {"EM_WIDE": 1} if edgemap.needs_wide(graph, lanes) else {}
        if needs := footprint.estimate(name, graph.vertices, graph.edges, lanes):
            needs.require_memory()
    program = compile_cached(source, tuple(macros.items()), config.threads_per_lane)
    if settings.get("_rehearsal"):
        raise Rehearsed
    size = described = None
    if graph is not None:
        size = {"vertices": graph.vertices, "edges": graph.edges}
        described = {**size, "directed": graph.directed}
        described |= {"shuffle_seed": graph.seed} if isinstance(graph, Shuffled) else {}
    subject = {"application": name, "graph": size}
    with checkpoints.covering(subject) if checkpoints else nullcontext(), working_together():
        machine = Machine(program, **settings)
        answer = drive(machine)
        run = record_run(machine, name, 0.0, graph=described, result=answer.result)
    del machine  # So that the check's memory does not add to its own.
    return_freed_memory()
    with ranks.failing_together("the check"):
        if verify and check_in_shares:
            with working_together():
                verify(answer)
        elif verify and ranks.rank() == 0:
            verify(answer)
    return replace(
        run,
        values=answer.values,
        checked=verify is not None,
        host_seconds=time.perf_counter() - start,
        host_peak_bytes=host.peak_bytes(),
    )


def _refuse_unknown(application: str, options: MachineOptions) -> None:
    known = [*MachineOptions.__annotations__, "on_print"]
    for key in options:
        if key not in known and not key.startswith("_"):
            close = [_KEYWORDS[key]] if key in _KEYWORDS else get_close_matches(key, known, n=1)
            manual = f"see help(updown.apps.{application})"
            hint = f"did you mean '{close[0]}'?" if close else manual
            raise InputError(f"{application} has no option '{key}'; {hint}")


def _open_checkpoints(options: MachineOptions) -> Checkpoints | None:
    """They take the place of their three options, where a second machine finds them."""
    given = cast(dict[str, Any], options)
    choices = [given.pop(name, None) for name in ("checkpoint", "checkpoint_every", "resume")]
    if any(choice is not None for choice in choices):
        given["_checkpoints"] = Checkpoints(*choices)
    return given.get("_checkpoints")
