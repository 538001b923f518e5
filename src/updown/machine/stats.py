"""What a machine has done."""

from dataclasses import asdict, dataclass

from updown.machine.config import CLOCK_HZ


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Totals over all lanes. They do not depend on the host or its threads."""

    lanes: int
    cycles: int  # Up to the last in which a lane was busy.
    instructions: int  # Executed, not counting `print` and `perflog`.
    busy_cycles: int  # The instructions' cycles, and one for each event's dispatch.
    events: int
    threads: int  # Created.
    dram_reads: int
    dram_writes: int
    dram_bytes: int
    network_messages: int  # Between nodes, DRAM requests and answers included.
    network_bytes: int

    @property
    def seconds(self) -> float:
        """Simulated time."""
        return self.cycles / CLOCK_HZ

    @property
    def utilization(self) -> float:
        """The share of all lanes' cycles that were busy."""
        return self.busy_cycles / (self.cycles * self.lanes) if self.cycles else 0.0


def describe(stats: Stats) -> dict[str, int | float]:
    counters = asdict(stats)
    del counters["lanes"]
    return {**counters, "seconds": stats.seconds, "utilization": stats.utilization}
