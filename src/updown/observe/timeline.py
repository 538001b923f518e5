"""A run over time: in equal steps, and in the phases that the host and the program mark."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from updown._core import WINDOW_CYCLES
from updown.observe.registry import LIMITS

_MOST_STEPS = 400
_MOST_PHASES = 200
_SUMS = 5  # The columns of a row before those of the limits; see core/observe/timeline.hpp.


@dataclass(frozen=True)
class Mark:
    """A call of the host names the phase that it begins, and a logged line the one that it ends."""

    cycle: int
    name: str
    begins: bool


@dataclass(frozen=True, kw_only=True)
class Period:
    name: str
    start: int
    cycles: int
    utilization: float
    events: int
    dram_bandwidth: float
    dram_outstanding: float
    network_bandwidth: float
    bottleneck: str


class Timeline:
    def __init__(
        self, windows_per_row: int, words: NDArray[np.uint64], lanes: int, clock_hz: int
    ) -> None:
        self._clock_hz = clock_hz
        self._rows = words.reshape(-1, _SUMS + len(LIMITS))
        self._row_cycles, self._lanes = windows_per_row * WINDOW_CYCLES, lanes

    def series(self) -> tuple[Period, ...]:
        step = max(1, -(-len(self._rows) // _MOST_STEPS))
        return tuple(self._period("", row, row + step) for row in range(0, len(self._rows), step))

    def phases(self, marks: list[Mark]) -> tuple[Period, ...]:
        """Their bounds are rounded to rows, and one that is shorter joins its neighbour."""
        bounds, names, current = [0], [], "start"
        for mark in sorted(marks, key=lambda each: (each.cycle, each.begins)):
            if mark.begins and mark.name == current:
                continue
            row = min(-(-mark.cycle // self._row_cycles), len(self._rows))
            if row > bounds[-1]:
                if len(bounds) == _MOST_PHASES:
                    current = "the rest"
                    break
                bounds.append(row)
                names.append(current if mark.begins else mark.name)
            current = mark.name if mark.begins else "finish"
        spans = zip([*names, current], pairwise([*bounds, len(self._rows)]), strict=True)
        return tuple(self._period(name, first, end) for name, (first, end) in spans if first < end)

    def _period(self, name: str, first: int, end: int) -> Period:
        rows = self._rows[first:end]
        busy, events, dram_bytes, requests, network_bytes, *limits = rows.sum(axis=0).tolist()
        cycles = len(rows) * self._row_cycles
        return Period(
            name=name,
            start=first * self._row_cycles,
            cycles=cycles,
            utilization=busy / (cycles * self._lanes),
            events=events,
            dram_bandwidth=dram_bytes * self._clock_hz / cycles,
            dram_outstanding=requests * WINDOW_CYCLES / cycles,
            network_bandwidth=network_bytes * self._clock_hz / cycles,
            bottleneck=list(LIMITS)[limits.index(max(limits))] if any(limits) else "idle",
        )
