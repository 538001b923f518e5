"""The host as the network: it hands records to the lanes on time, and notes when each is done."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from updown._core import WINDOW_CYCLES
from updown.apps.options import Says
from updown.errors import InputError
from updown.machine.machine import Machine
from updown.machine.output import Print

DEFAULT_RATE = 1e7  # The hubs of the AGILE samples can keep up with this.
_RECORDS_PER_MESSAGE = 16
_ALERTS_KEPT = 10


@dataclass(frozen=True)
class Arrival:
    stream: Annotated[bool, "Match record by record."] = False
    rate: Annotated[
        float | None, Says("The stream's records a simulated second (1e7).", 1, 10**15)
    ] = None

    def __post_init__(self) -> None:
        if self.rate is not None and not self.stream:
            raise InputError("a rate applies only to a stream")


class Stream:
    """It takes the machine's lines, and passes alerts on to the user's own `on_print`."""

    def __init__(self, machine: Machine, rate: float | None) -> None:
        self.rate = rate or DEFAULT_RATE
        self.alerts = 0
        self._on_alert, machine.on_print = machine.on_print, self.take
        self._first_alerts: list[Print] = []
        self._numbers, self._cycles = array("q"), array("q")
        self._start = 0
        self._clock_hz = machine.config.clock_hz
        self._gap = self._clock_hz / self.rate

    def take(self, line: Print) -> None:
        if line.text.isdigit():
            self._numbers.append(int(line.text))
            self._cycles.append(line.cycle)
            return
        self.alerts += 1
        if self.alerts <= _ALERTS_KEPT:
            self._first_alerts.append(line)
        if self._on_alert:
            self._on_alert(line)

    @property
    def finished(self) -> int:
        return len(self._numbers)

    def run(self, machine: Machine, address: int, count: int) -> None:
        """Record i arrives i gaps after the start, and enters the machine in the next window."""
        self._start, sent = machine.cycle, 0
        while sent < count:
            wait = math.ceil(sent * self._gap) - (machine.cycle - self._start)
            machine.run(cycles=max(wait, WINDOW_CYCLES) if sent else 0)
            due = min(count, max(sent + 1, int((machine.cycle - self._start) / self._gap) + 1))
            # Each lane need only hear of its last record.
            for first in range(max(sent, due - machine.lanes), due, _RECORDS_PER_MESSAGE):
                end = min(due, first + _RECORDS_PER_MESSAGE)
                machine.send("Stream::deliver", address, first, end, lane=first % machine.lanes)
            sent = due
        machine.run()
        if not self._on_alert:
            machine.prints += self._first_alerts

    def figures(self, first_match_record: int | None) -> dict[str, float | None]:
        """Simulated seconds from arrival: until a record's work is done, and to the first alert."""
        latencies = self._since_arrival(np.array(self._numbers), np.array(self._cycles))
        measures: dict[str, Callable[[Any], Any]] = {
            "mean": np.mean,
            "median": np.median,
            "p99": lambda values: np.percentile(values, 99, method="inverted_cdf"),
            "worst": np.max,
        }
        alert = None
        if first_match_record and self._first_alerts:
            alert = float(self._since_arrival(first_match_record - 1, self._first_alerts[0].cycle))
        return {
            "rate": self.rate,
            "first_alert_seconds": alert,
            **{
                f"{name}_latency_seconds": float(measure(latencies)) if self.finished else None
                for name, measure in measures.items()
            },
        }

    def _since_arrival(self, number: Any, cycle: Any) -> Any:
        return (cycle - self._start - number * self._gap) / self._clock_hz
