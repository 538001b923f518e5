"""The record of a finished run."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, field
from typing import Any

from numpy.typing import NDArray

from updown.errors import CheckError, InputError
from updown.isa.program import Program
from updown.machine import config, host, notebook
from updown.machine.bottleneck import Bottleneck, diagnose
from updown.machine.config import MachineConfig
from updown.machine.faults import Fault
from updown.machine.machine import Machine
from updown.machine.output import Print
from updown.machine.tracking import digest_program
from updown.observe import registry
from updown.observe.energy import Energy, energy_of
from updown.observe.lane_trace import LaneTrace
from updown.observe.power import Power
from updown.observe.profile import Profile
from updown.observe.races import Race, describe_races
from updown.observe.stats import Stats
from updown.observe.waits import Waits
from updown.version import VERSION

JSON_FORMAT = 1
_HEADLINE = ("seconds", "cycles", "utilization", "dram_bandwidth", "network_bandwidth")


@dataclass(frozen=True, kw_only=True)
class Run:
    """An application's answer, and what it took."""

    app: str
    """The application's name, spelt as its Python function."""
    graph: dict[str, int] | None
    """The size of the input graph, or None if the input is no graph."""
    result: dict[str, Any]
    """The short answer, such as a count."""
    values: dict[str, NDArray[Any]] = field(default_factory=dict, compare=False, repr=False)
    """Columns too long for the record, such as a distance for each vertex."""
    # Of the vertices, if `values` has a row for each.
    vertex_labels: NDArray[Any] | None = field(default=None, compare=False, repr=False)
    checked: bool
    """Whether the host found the same answer by other means."""
    prints: tuple[Print, ...]
    """The lines that the lanes printed."""
    stats: Stats
    """The totals of the whole machine."""
    config: MachineConfig
    """The machine's settings."""
    engine_seconds: float
    """The host's wall time spent simulating."""
    host_seconds: float
    """The host's wall time for the whole run."""
    host_peak_bytes: int
    """The most host memory that the process has held."""
    provenance: dict[str, Any] = field(default_factory=dict, compare=False, repr=False)
    """What ran: the version, the options, and digests of the input and the program."""
    profile: Profile | None = field(default=None, compare=False, repr=False)
    """Figures by event, lane, phase and line, or None if `profile` was not asked for."""
    lane_trace: LaneTrace | None = field(default=None, compare=False, repr=False)
    """What the `trace_lanes` did, or None if there were none."""
    races: tuple[Race, ...] | None = field(default=None, compare=False, repr=False)
    """The data races that were found, or None if `races` was not asked for."""
    waits: Waits | None = field(default=None, compare=False, repr=False)
    """What the run waited for, or None if `waits` was not asked for."""

    @staticmethod
    def from_machine(
        machine: Machine, *, app: str = "exec", result: dict[str, Any] | None = None
    ) -> "Run":
        """What a machine of your own has done so far, for its bottleneck, a report or a trace."""
        return record_run(machine, app, machine.host_seconds, result=result)

    @property
    def cycles(self) -> int:
        """The simulated cycles that the run took."""
        return self.stats.cycles

    @property
    def bottleneck(self) -> Bottleneck:
        """What limited the run most, and a next step against it."""
        options = self.provenance.get("options", {})
        binding, block = options.get("binding"), options.get("block_size")
        flags = {
            "--shuffle": self.graph is not None and "shuffle_seed" not in self.graph,
            "--binding stealing": binding and "stealing" not in str(binding),
            "--binding data": binding and "data" not in str(binding),
            "--block-size 4096": isinstance(block, int) and block > 4096,
        }
        usable = [flag for flag, is_usable in flags.items() if is_usable]
        return diagnose(self.stats, self.config, self.waits, usable)

    @property
    def power(self) -> Power:
        """The machine's area and rated power."""
        hardware = config.hardware_of(self.config)
        return Power(self.stats.lanes, self.stats.seconds, self._edges_processed(), hardware)

    @property
    def energy(self) -> Energy:
        """An estimate of the energy that the run used."""
        return energy_of(self.stats, config.hardware_of(self.config), self._edges_processed())

    def _edges_processed(self) -> int | None:
        edges, rate = (self.graph or {}).get("edges"), self.result.get("edges_per_second")
        if edges is not None and isinstance(rate, float) and math.isfinite(rate):
            return round(rate * self.stats.seconds)
        return edges

    def to_frame(self) -> Any:
        """The `values` as a pandas frame, beside their vertices. Without any, a row of figures."""
        if not self.values:
            return notebook.data_frame([notebook.flat_row(self.to_dict())])
        self.require_table()
        labels = {} if self.vertex_labels is None else {"vertex": self.vertex_labels}
        return notebook.data_frame(labels | self.values)

    def require_table(self) -> None:
        """The `values` must be columns of one length."""
        rows = len(next(iter(self.values.values()), ()))
        for name, column in self.values.items():
            if column.shape != (rows,):
                raise InputError(
                    f"the values {name!r} of {self.app} have the shape {column.shape},"
                    f" so they are no column in a table of {rows:,} rows"
                )

    def _repr_html_(self) -> str:
        figures = (registry.MACHINE[name] for name in _HEADLINE)
        rows = [
            *self.result.items(),
            ("Host check", "agreed" if self.checked else "skipped"),
            *((each.title, each.show(getattr(self.stats, each.name))) for each in figures),
            ("Bottleneck", self.bottleneck.sentence),
        ]
        return notebook.html_table(f"{self.app} on {self.stats.lanes:,} lanes", rows)

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "format": JSON_FORMAT,
            "app": self.app,
            "graph": self.graph,
            "result": _for_json(self.result),
            "checked": self.checked,
            "prints": [
                {"cycle": each.cycle, "lane": each.lane, "text": each.text} for each in self.prints
            ],
            "simulated": registry.values(registry.MACHINE, self.stats),
            "bottleneck": asdict(self.bottleneck),
            "power": registry.values(registry.POWER, self.power),
            "energy": registry.values(registry.ENERGY, self.energy),
            "profile": self.profile and self.profile.to_dict(),
            **({} if self.races is None else {"races": [each.to_dict() for each in self.races]}),
            **({} if self.waits is None else {"waits": self.waits.to_dict()}),
            "host": {
                "engine_seconds": self.engine_seconds,
                "seconds": self.host_seconds,
                "peak_bytes": self.host_peak_bytes,
                "bytes_per_lane": self.host_peak_bytes // self.stats.lanes,
            },
            "machine": config.describe(self.config, self.stats.lanes),
            "provenance": _for_json(self.provenance),
        }


def _for_json(value: Any) -> Any:
    """JSON has no infinity."""
    if isinstance(value, dict):
        return {key: _for_json(each) for key, each in value.items()}
    if isinstance(value, list):
        return list(map(_for_json, value))
    return str(value) if isinstance(value, float) and not math.isfinite(value) else value


@contextmanager
def naming_races(subject: Machine | Run) -> Iterator[None]:
    """A race may well be the cause of a fault or of a wrong answer, so the error lists them."""
    try:
        yield
    except (Fault, CheckError) as problem:
        if races := subject.races if isinstance(subject, Run) else subject.read_races():
            problem.args = (f"{problem}\n\n{describe_races(races)}",)
            # For --json, which lists them too.
            problem.racy_run = subject if isinstance(subject, Run) else None  # type: ignore[union-attr]
        raise


def bare_provenance(program: Program) -> dict[str, Any]:
    """What is known without an application."""
    return {
        "version": VERSION,
        "program": digest_program(program),
        "sources": [],
        "defines": {},
        "options": {},
        "input": None,
        "variant": None,
        "host_work": [],
    }


def record_run(
    machine: Machine,
    app: str,
    host_seconds: float,
    *,
    graph: dict[str, int] | None = None,
    result: dict[str, Any] | None = None,
) -> Run:
    if machine._following:
        machine._following.warn_of_unknown_names()
    return Run(
        app=app,
        graph=graph,
        result=result or {},
        checked=False,
        prints=tuple(machine.prints),
        stats=machine.stats,
        config=machine.config,
        engine_seconds=machine.engine_seconds,
        host_seconds=host_seconds,
        host_peak_bytes=host.peak_bytes(),
        provenance=bare_provenance(machine.program),
        profile=machine.read_profile(),
        lane_trace=machine.read_lane_trace(),
        races=machine.read_races(),
        waits=machine.read_waits(),
    )
