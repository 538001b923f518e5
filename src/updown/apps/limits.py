"""The most accesses a second that a machine's settings allow, for benchmarks to be held against."""

from updown.machine.machine import Machine
from updown.machine.peaks import Peaks


def describe_rate(
    machine: Machine, name: str, count: int, *, dram_bytes: float, network_bytes: float
) -> dict[str, float]:
    """Each of `count` accesses needs those bytes of DRAM, and of the network if it is remote."""
    peaks, nodes = Peaks(machine.config, machine.lanes), machine.nodes
    limit = peaks.dram_bandwidth / dram_bytes
    if peaks.injection_bandwidth and nodes > 1:
        limit = min(limit, peaks.injection_bandwidth / network_bytes * nodes / (nodes - 1))
    rate = count / machine.stats.seconds
    return {f"{name}_per_second": rate, "limit_per_second": limit, "share_of_limit": rate / limit}
