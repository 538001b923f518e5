"""What a machine has done."""

from dataclasses import dataclass

from updown.machine.config import CLOCK_HZ


@dataclass(frozen=True, kw_only=True)
class Stats:
    """Totals over all lanes. They do not depend on the host or its threads.

    docs/statistics.md explains each.
    """

    lanes: int
    cycles: int
    instructions: int
    busy_cycles: int
    events: int
    threads: int
    dram_reads: int
    dram_writes: int
    dram_bytes: int
    network_messages: int
    network_bytes: int
    dram_request_cycles: int = 0
    network_wait_cycles: int = 0
    network_hops: int = 0
    compute_bound_cycles: int = 0
    imbalance_bound_cycles: int = 0
    dram_bound_cycles: int = 0
    network_bound_cycles: int = 0
    latency_bound_cycles: int = 0

    @property
    def seconds(self) -> float:
        """Simulated time."""
        return self.cycles / CLOCK_HZ

    @property
    def utilization(self) -> float:
        """The share of all lanes' cycles that were busy."""
        return ratio(self.busy_cycles, self.cycles * self.lanes)

    @property
    def dram_bandwidth(self) -> float:
        return ratio(self.dram_bytes, self.seconds)

    @property
    def dram_outstanding(self) -> float:
        return ratio(self.dram_request_cycles, self.cycles)

    @property
    def network_bandwidth(self) -> float:
        return ratio(self.network_bytes, self.seconds)


def ratio(part: float, whole: float) -> float:
    """0 where nothing has happened."""
    return part / whole if whole else 0.0
