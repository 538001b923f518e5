"""Where a run's cycles went: by event, by source line, by lane and over time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown import _core
from updown.isa.program import WORD_BYTES, CodeMap, Event, first_site, sites
from updown.observe import registry
from updown.observe.stats import Stats, ratio
from updown.observe.timeline import Mark, Period, Timeline


@dataclass(frozen=True, kw_only=True)
class EventProfile:
    name: str
    invocations: int
    busy_cycles: int
    instructions: int
    dram_references: int
    share: float

    @property
    def instructions_per_invocation(self) -> float:
        return ratio(self.instructions, self.invocations)

    @property
    def dram_references_per_invocation(self) -> float:
        return ratio(self.dram_references, self.invocations)


@dataclass(frozen=True, kw_only=True)
class LineProfile:
    """An inlined function's cycles are on its own lines, and a dispatch's on the event's first."""

    file: str
    line: int
    text: str
    busy_cycles: int
    share: float
    stall_cycles: int = 0


@dataclass(frozen=True, kw_only=True, eq=False)
class LaneProfile:
    """The arrays have a value for each lane."""

    busy_cycles: NDArray[np.int64]
    peak_threads: NDArray[np.uint8]
    cycles: int

    @property
    def utilization(self) -> NDArray[np.float64]:
        return self.busy_cycles / max(self.cycles, 1)

    @property
    def least_utilization(self) -> float:
        return ratio(int(self.busy_cycles.min()), self.cycles)

    @property
    def median_utilization(self) -> float:
        return ratio(float(np.median(self.busy_cycles)), self.cycles)

    @property
    def most_utilization(self) -> float:
        return ratio(int(self.busy_cycles.max()), self.cycles)

    @property
    def busiest(self) -> int:
        return int(self.busy_cycles.argmax())

    @property
    def skew(self) -> float:
        return ratio(int(self.busy_cycles.max()), float(self.busy_cycles.mean()))

    @property
    def most_threads(self) -> int:
        return int(self.peak_threads.max())


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile:
    """Events and lines are in order of their cycles, and those that never ran are left out."""

    events: tuple[EventProfile, ...]
    lines: tuple[LineProfile, ...] | None  # Only with profile="lines".
    lanes: LaneProfile
    phases: tuple[Period, ...]
    series: tuple[Period, ...]  # The run in a few hundred equal steps.

    def to_dict(self) -> dict[str, Any]:
        return {
            "events": _rows(self.events, registry.EVENT, "name"),
            "lines": self.lines and _rows(self.lines, registry.LINE, "file", "line", "text"),
            "lanes": registry.values(registry.LANES, self.lanes),
            "phases": _rows(self.phases, registry.PERIOD, "name", "bottleneck"),
            "series": _rows(self.series, registry.PERIOD, "bottleneck"),
        }


def _rows(
    subjects: Sequence[object], scope: dict[str, registry.Statistic], *labels: str
) -> list[dict[str, Any]]:
    return [{key: getattr(each, key) for key in (*labels, *scope)} for each in subjects]


def read_profile(
    engine: _core.Engine, code: CodeMap, total: Stats, marks: list[Mark], with_lines: bool
) -> Profile:
    use = engine.use_by_lane()
    timeline = Timeline(*engine.timeline(), total.lanes, total.clock_hz)
    return Profile(
        events=_read_events(engine, code, total.busy_cycles),
        lines=_read_lines(engine, code, total.busy_cycles) if with_lines else None,
        lanes=LaneProfile(
            busy_cycles=(use >> 8).view(np.int64),
            peak_threads=use.astype(np.uint8),
            cycles=total.cycles,
        ),
        phases=timeline.phases(marks),
        series=timeline.series(),
    )


def _read_events(engine: _core.Engine, code: CodeMap, total: int) -> tuple[EventProfile, ...]:
    counts = engine.counts_by_event().reshape(-1, 4)
    events = [
        EventProfile(
            name=name,
            invocations=invocations,
            busy_cycles=cycles,
            instructions=instructions,
            dram_references=requests,
            share=ratio(cycles, total),
        )
        for label, name in code.event_names.items()
        for invocations, cycles, instructions, requests in [counts[label // WORD_BYTES].tolist()]
        if invocations
    ]
    return tuple(sorted(events, key=lambda each: -each.busy_cycles))


def _read_lines(engine: _core.Engine, code: CodeMap, total: int) -> tuple[LineProfile, ...]:
    positions = {site: each.position for section in code.sections for site, each in sites(section)}
    positions |= {
        first_site(each) - 1: each.position for each in code.sections if isinstance(each, Event)
    }

    def by_line(by_site: NDArray[np.uint64]) -> Counter[tuple[str, int, str]]:
        cycles: Counter[tuple[str, int, str]] = Counter()
        for site in np.flatnonzero(by_site).tolist():
            place = positions[site]
            cycles[place.file, place.line, place.text.strip()] += int(by_site[site])
        return cycles

    busy, stalls = by_line(engine.cycles_by_site()), by_line(engine.stalls_by_site())
    return tuple(
        LineProfile(
            file=file,
            line=line,
            text=text,
            busy_cycles=(cycles := busy[file, line, text]),
            share=cycles / total,
            stall_cycles=stalls[file, line, text],
        )
        for (file, line, text), _ in (busy + stalls).most_common()
    )
