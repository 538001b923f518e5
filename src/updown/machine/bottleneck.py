"""What holds a run back most. The engine judges each window; see core/observe/timeline.cpp."""

from collections.abc import Collection
from dataclasses import dataclass

from updown._core import WINDOW_CYCLES
from updown.machine.advice import advise, advise_from_waits
from updown.machine.config import MachineConfig
from updown.machine.peaks import Peaks
from updown.observe.registry import LIMITS, show
from updown.observe.stats import Stats, ratio
from updown.observe.waits import Waits

_WORTH_NAMING = 0.2  # The share of a second limit.
_CROWDED = 0.5  # Below this share of their total rate, only some of the places can be full.
_LINE_BYTES = 64  # A channel moves one for a read, and two for a write.


@dataclass(frozen=True)
class Bottleneck:
    name: str  # compute, imbalance, dram_bandwidth, network or latency
    share: float  # Of the run's time.
    sentence: str
    advice: str = ""  # A next step,
    most_gain: float = 1.0  # and the speed-up that it could give at best.

    @property
    def next_step(self) -> str:
        gain = f"{self.most_gain:,.0f}" if self.most_gain >= 10 else f"{self.most_gain:.2g}"
        return f"{self.advice} That can make the run at most {gain} times faster."


def diagnose(
    stats: Stats, config: MachineConfig, waits: Waits | None, flags: Collection[str]
) -> Bottleneck:
    """`flags` are the options that the run could still be given, such as --shuffle."""
    cycles = {name: getattr(stats, counter) for name, (_, counter) in LIMITS.items()}
    if stats.cycles < WINDOW_CYCLES and stats.utilization >= 0.5:  # The rest of it was idle.
        cycles = {name: name == "compute" for name in LIMITS}
    shares = {name: ratio(count, sum(cycles.values())) for name, count in cycles.items()}
    first, second, *_ = sorted(shares, key=lambda name: -shares[name])
    sentence = f"The run is limited by {LIMITS[first][0]} for {shares[first]:.0%} of its time"
    if shares[second] >= _WORTH_NAMING:
        sentence += f" (by {LIMITS[second][0]} for {shares[second]:.0%})"
    sentence += f": {_evidence(first, stats)}."
    notable = (name for name in (first, second) if shares[name] >= _WORTH_NAMING)
    crowded = (_crowded_places(name, stats, config) for name in notable)
    places = next(filter(None, crowded), None)
    if not places:
        flags = [each for each in flags if each != "--shuffle"]
    elif "--shuffle" in flags:
        sentence += (
            f" The queues are at a few {places}; if hubs lie together, --shuffle parts them."
        )
    advice = waits and advise_from_waits(waits, stats, config, flags)
    advice = advice or advise(first, shares[first], stats, flags)
    return Bottleneck(first, shares[first], sentence, *advice)


def _crowded_places(name: str, stats: Stats, config: MachineConfig) -> str | None:
    """The whole run's traffic may be too little to load all channels or ports for that long."""
    peaks = Peaks(config, stats.lanes)
    seconds = getattr(stats, LIMITS[name][1]) / config.clock_hz
    if name == "dram_bandwidth" and config.dram_model == "flat":  # Banks fill far below the peak.
        line_bytes = _LINE_BYTES * (stats.dram_reads + 2 * stats.dram_writes)
        return "channels" if line_bytes < _CROWDED * seconds * peaks.dram_bandwidth else None
    if name == "network" and peaks.injection_bandwidth:
        few = stats.network_bytes < _CROWDED * seconds * peaks.injection_bandwidth
        return "nodes" if few else None
    return None


def _evidence(name: str, stats: Stats) -> str:
    busy = show(stats.utilization, "share")
    match name:
        case "compute":
            return f"the average lane is {busy} busy, so fewer instructions would help most"
        case "imbalance":
            return f"work queues on some lanes while the average one is {busy} busy"
        case "dram_bandwidth":
            cycles = ratio(stats.dram_request_cycles, stats.dram_reads + stats.dram_writes)
            hits = f"; {show(stats.dram_row_hit_rate, 'share')} find their row open"
            return (
                f"requests queue at their channels, and take {cycles:,.0f} cycles there on average"
                + hits * bool(stats.dram_activations)
            )
        case "network":
            cycles = ratio(stats.network_wait_cycles, stats.network_messages)
            return f"messages queue for links, and wait {cycles:,.0f} cycles on average"
    return f"lanes wait for messages with too little else to do, and are {busy} busy"
