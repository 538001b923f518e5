"""What a machine has done."""

from collections.abc import Callable, Iterator
from dataclasses import MISSING, dataclass, field, fields
from typing import Any

_JUDGED = "In the windows that are judged so"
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
    clock_hz: int = 2 * 10**9
    cycles: int = _counter("Cycles", "cycles", "Up to the last in which a lane was busy")
    instructions: int = _counter(
        "Instructions", "count", "Executed, not counting print and perflog"
    )
    busy_cycles: int = _counter(
        "Busy cycles", "cycles", "Of instructions, and of dispatching events"
    )
    events: int = _counter("Events", "count", "Dispatched")
    threads: int = _counter("Threads", "count", "Created")
    stall_cycles: int = _counter(
        "Stall cycles", "cycles", "Of lanes that had work, while a full queue refused them", 0
    )
    scratchpad_accesses: int = _counter("Scratchpad accesses", "count", "Each of up to a word", 0)
    dram_reads: int = _counter("DRAM reads", "count", "Requests served")
    dram_writes: int = _counter("DRAM writes", "count", "Requests served")
    dram_bytes: int = _counter("DRAM traffic", "B", "The data that requests moved")
    dram_request_cycles: int = _counter(
        "DRAM request cycles", "cycles", "Spent at channels, by all requests", 0
    )
    dram_bursts: int = _counter("DRAM bursts", "count", "Moved; only DRAM with banks has any", 0)
    dram_activations: int = _counter("Row activations", "count", "Rows that were opened", 0)
    dram_row_hits: int = _counter("Row hits", "count", "Requests that needed no activation", 0)
    dram_bank_wait_cycles: int = _counter(
        "Waiting for banks", "cycles", "By all reads, from the controller to their command", 0
    )
    network_messages: int = _counter(
        "Network messages", "count", "Between nodes, those of DRAM included"
    )
    network_bytes: int = _counter(
        "Network traffic", "B", "16 for a message, and 8 for each word in it"
    )
    network_wait_cycles: int = _counter(
        "Network waiting", "cycles", "In queues for links, by all messages", 0
    )
    network_hops: int = _counter(
        "Network hops", "count", "From router to router; none on a flat network", 0
    )
    compute_bound_cycles: int = _counter("Cycles limited by compute", "cycles", _JUDGED, 0)
    imbalance_bound_cycles: int = _counter("Cycles limited by imbalance", "cycles", _JUDGED, 0)
    dram_bound_cycles: int = _counter("Cycles limited by DRAM bandwidth", "cycles", _JUDGED, 0)
    network_bound_cycles: int = _counter("Cycles limited by the network", "cycles", _JUDGED, 0)
    latency_bound_cycles: int = _counter("Cycles limited by latency", "cycles", _JUDGED, 0)

    @_derived("cycles", "Simulated time", "s", "The same, at the lanes' clock")
    def seconds(self) -> float:
        return self.cycles / self.clock_hz

    @_derived("busy_cycles", "Utilisation", "share", "Of all lanes' cycles, those that were busy")
    def utilization(self) -> float:
        return ratio(self.busy_cycles, self.cycles * self.lanes)

    @_derived("dram_bytes", "DRAM bandwidth", "B/s", "That data over the time")
    def dram_bandwidth(self) -> float:
        return ratio(self.dram_bytes, self.seconds)

    @_derived("dram_request_cycles", "Outstanding requests", "mean", "At all channels together")
    def dram_outstanding(self) -> float:
        return ratio(self.dram_request_cycles, self.cycles)

    @_derived("dram_row_hits", "Row hit rate", "share", "Of the requests")
    def dram_row_hit_rate(self) -> float:
        return ratio(self.dram_row_hits, self.dram_reads + self.dram_writes)

    @_derived("network_bytes", "Network bandwidth", "B/s", "That traffic over the time")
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
