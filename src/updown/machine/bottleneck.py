"""What holds a run back most. The engine judges each window; see core/timeline.cpp."""

from dataclasses import dataclass

from updown._core import WINDOW_CYCLES
from updown.machine.registry import LIMITS, show
from updown.machine.stats import Stats, ratio

_WORTH_NAMING = 0.2  # The share of a second limit.


@dataclass(frozen=True)
class Bottleneck:
    name: str  # compute, imbalance, dram_bandwidth, network or latency
    share: float  # Of the run's time.
    sentence: str


def diagnose(stats: Stats) -> Bottleneck:
    cycles = {name: getattr(stats, counter) for name, (_, counter) in LIMITS.items()}
    if stats.cycles < WINDOW_CYCLES and stats.utilization >= 0.5:  # The rest of it was idle.
        cycles = {name: name == "compute" for name in LIMITS}
    shares = {name: ratio(count, sum(cycles.values())) for name, count in cycles.items()}
    first, second, *_ = sorted(shares, key=lambda name: -shares[name])
    sentence = f"The run is limited by {LIMITS[first][0]} for {shares[first]:.0%} of its time"
    if shares[second] >= _WORTH_NAMING:
        sentence += f" (by {LIMITS[second][0]} for {shares[second]:.0%})"
    return Bottleneck(first, shares[first], f"{sentence}: {_evidence(first, stats)}.")


def _evidence(name: str, stats: Stats) -> str:
    busy = show(stats.utilization, "share")
    match name:
        case "compute":
            return f"the average lane is {busy} busy, so fewer instructions would help most"
        case "imbalance":
            return f"work queues on some lanes while the average one is {busy} busy"
        case "dram_bandwidth":
            cycles = ratio(stats.dram_request_cycles, stats.dram_reads + stats.dram_writes)
            return (
                f"requests queue at their channels, and take {cycles:,.0f} cycles there on average"
            )
        case "network":
            cycles = ratio(stats.network_wait_cycles, stats.network_messages)
            return f"messages queue for links, and wait {cycles:,.0f} cycles on average"
    return f"lanes wait for messages with too little else to do, and are {busy} busy"
