"""What a machine has done."""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

_JUDGED = "The cycles of the windows that were judged to have this limit"
_DERIVED: list[tuple[str, tuple[str, str, str, str]]] = []


def _counter(title: str, unit: str, description: str, default: Any = MISSING) -> Any:
    """The engine has a counter of the same name. All that come later need the default 0."""
    return field(default=default, metadata={"statistic": (title, unit, description)})


def _derived(
    after: str, title: str, unit: str, description: str
) -> Callable[[Callable[["Stats"], float]], float]:
    """A property that is listed after that counter."""

    def declare(compute: Callable[["Stats"], float]) -> Any:
        _DERIVED.append((after, (compute.__name__, title, unit, description)))
        return property(compute)

    return declare


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Totals over all lanes. They do not depend on the host or its threads.

    docs/reference/statistics.md explains each.
    """

    lanes: int
    """The machine's size."""
    clock_hz: int = 2 * 10**9
    """The lanes' cycles in a second."""
    cycles: int = _counter(
        "Cycles", "cycles", "The cycles up to the last one in which a lane was busy"
    )
    instructions: int = _counter(
        "Instructions", "count", "Instructions executed, not counting print and perflog"
    )
    busy_cycles: int = _counter(
        "Busy cycles", "cycles", "Cycles that lanes spent on instructions and on dispatching events"
    )
    events: int = _counter("Events", "count", "Events dispatched")
    threads: int = _counter("Threads", "count", "Threads created")
    stall_cycles: int = _counter(
        "Stall cycles",
        "cycles",
        "Cycles in which lanes had work, but a full queue refused their sends",
        0,
    )
    scratchpad_accesses: int = _counter(
        "Scratchpad accesses", "count", "Loads and stores, each of up to a word", 0
    )
    dram_reads: int = _counter("DRAM reads", "count", "Read requests served")
    dram_writes: int = _counter("DRAM writes", "count", "Write requests served")
    dram_bytes: int = _counter("DRAM traffic", "B", "The data that requests moved")
    dram_request_cycles: int = _counter(
        "DRAM request cycles",
        "cycles",
        "The sum of the time that requests spent at their channels",
        0,
    )
    dram_bursts: int = _counter(
        "DRAM bursts", "count", "Bursts moved; only DRAM with banks has any", 0
    )
    dram_activations: int = _counter(
        "Row activations", "count", "Rows opened; only DRAM with banks has any", 0
    )
    dram_row_hits: int = _counter("Row hits", "count", "Requests that found their row open", 0)
    dram_bank_wait_cycles: int = _counter(
        "Waiting for banks",
        "cycles",
        "The sum of the time that reads waited in controllers for their command",
        0,
    )
    network_messages: int = _counter(
        "Network messages", "count", "Messages between nodes, including DRAM requests and answers"
    )
    network_bytes: int = _counter(
        "Network traffic", "B", "Bytes between nodes: 16 for a message, and 8 for each word in it"
    )
    network_wait_cycles: int = _counter(
        "Network waiting", "cycles", "The sum of the time that messages queued for links", 0
    )
    network_hops: int = _counter(
        "Network hops", "count", "Steps from router to router; a flat network has none", 0
    )
    compute_bound_cycles: int = _counter("Cycles limited by compute", "cycles", _JUDGED, 0)
    imbalance_bound_cycles: int = _counter("Cycles limited by imbalance", "cycles", _JUDGED, 0)
    dram_bound_cycles: int = _counter("Cycles limited by DRAM bandwidth", "cycles", _JUDGED, 0)
    network_bound_cycles: int = _counter("Cycles limited by the network", "cycles", _JUDGED, 0)
    latency_bound_cycles: int = _counter("Cycles limited by latency", "cycles", _JUDGED, 0)

    @_derived("cycles", "Simulated time", "s", "The run's cycles as time, at the lanes' clock")
    def seconds(self) -> float:
        return self.cycles / self.clock_hz

    @_derived(
        "busy_cycles", "Utilisation", "share", "The share of all lanes' cycles that were busy"
    )
    def utilization(self) -> float:
        return ratio(self.busy_cycles, self.cycles * self.lanes)

    @_derived("dram_bytes", "DRAM bandwidth", "B/s", "DRAM traffic divided by simulated time")
    def dram_bandwidth(self) -> float:
        return ratio(self.dram_bytes, self.seconds)

    @_derived(
        "dram_request_cycles",
        "Outstanding requests",
        "mean",
        "The mean number of requests at all channels together",
    )
    def dram_outstanding(self) -> float:
        return ratio(self.dram_request_cycles, self.cycles)

    @_derived(
        "dram_row_hits", "Row hit rate", "share", "The share of requests that found their row open"
    )
    def dram_row_hit_rate(self) -> float:
        return ratio(self.dram_row_hits, self.dram_reads + self.dram_writes)

    @_derived(
        "network_bytes", "Network bandwidth", "B/s", "Network traffic divided by simulated time"
    )
    def network_bandwidth(self) -> float:
        return ratio(self.network_bytes, self.seconds)


def declared() -> Iterator[tuple[str, str, str, str]]:
    """The name, title, unit and description of each."""
    for counter in fields(Stats)[2:]:
        title, unit, description = counter.metadata["statistic"]
        yield counter.name, title, unit, description
        yield from (row for after, row in _DERIVED if after == counter.name)


def ratio(part: float, whole: float) -> float:
    """0 where nothing has happened."""
    return part / whole if whole else 0.0
