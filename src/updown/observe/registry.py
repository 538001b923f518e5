"""Every statistic's name, unit and meaning. The terminal, JSON, reports and the manual use it."""

from dataclasses import astuple, dataclass
from typing import Any

from updown.observe import stats


@dataclass(frozen=True)
class Statistic:
    name: str  # An attribute of its subject, and a key in JSON.
    title: str
    unit: str
    description: str

    def show(self, value: float | None) -> str:
        return "" if value is None else show(value, self.unit)


def _table(*rows: tuple[str, str, str, str]) -> dict[str, Statistic]:
    return {row[0]: Statistic(*row) for row in rows}


# The five limits, by name: how a person reads each, and its counter.
LIMITS = {
    "compute": ("compute", "compute_bound_cycles"),
    "imbalance": ("imbalance", "imbalance_bound_cycles"),
    "dram_bandwidth": ("DRAM bandwidth", "dram_bound_cycles"),
    "network": ("the network", "network_bound_cycles"),
    "latency": ("latency", "latency_bound_cycles"),
}

# What a stretch of the critical path is spent on.
CAUSES = {
    "compute": "computing",
    "queue": "holding up a lane's queue",
    "dram": "at DRAM",
    "network": "in the network",
    "host": "at the host",
}

MACHINE = _table(*stats.declared())

_BUSY = (
    ("busy_cycles", "Busy cycles", "cycles", "The cycles spent here, summed over all lanes"),
    ("share", "Share of cycles", "share", "Its share of the machine's busy cycles"),
)

EVENT = _table(
    ("invocations", "Invocations", "count", "How often the event was dispatched"),
    ("instructions", "Instructions", "count", "The instructions that it executed"),
    ("instructions_per_invocation", "Instructions each", "mean", "The mean for one invocation"),
    ("dram_references", "DRAM references", "count", "The DRAM reads and writes that it sent"),
    (
        "dram_references_per_invocation",
        "DRAM references each",
        "mean",
        "The mean for one invocation",
    ),
    *_BUSY,
)

LINE = _table(
    *_BUSY, ("stall_cycles", "Stall cycles", "cycles", "The time that lanes stalled on its sends")
)

WAITS = _table(
    ("messages", "Messages", "count", "Events and DRAM requests that the line sent"),
    (
        "queue_cycles",
        "In a lane's queue",
        "cycles",
        "The total time from their arrival until a lane took them",
    ),
    (
        "dram_cycles",
        "At DRAM",
        "cycles",
        "The total time from their arrival at a stack to their answer",
    ),
    (
        "network_cycles",
        "In the network",
        "cycles",
        "The total time that they travelled, within nodes and between them",
    ),
)

PATH = _table(
    ("share", "Share of the run", "share", "The step's share of the run's cycles"),
    ("cycles", "Cycles", "cycles", "The step's total time on the critical path"),
    ("times", "Times", "count", "How often the path passes here"),
    ("longest", "Longest", "cycles", "The longest of those passes"),
)

HOT = _table(
    ("messages", "Messages", "count", "The events or DRAM requests that came here"),
    (
        "wait_cycles",
        "Cycles waited",
        "cycles",
        "The total time that they spent in a lane's queue or at DRAM",
    ),
)

LANES = _table(
    ("least_utilization", "Least busy lane", "share", "The lowest utilisation of any lane"),
    ("median_utilization", "Median lane", "share", "The median utilisation"),
    ("most_utilization", "Busiest lane", "share", "The highest utilisation of any lane"),
    ("busiest", "Busiest lane's number", "number", "The lowest number, if several lanes tie"),
    ("skew", "Skew", "times", "The busiest lane's cycles over the mean"),
    ("most_threads", "Peak threads", "count", "The most that were alive at once on one lane"),
)

PERIOD = _table(
    ("start", "Start", "cycles", "The cycles before the period"),
    ("cycles", "Cycles", "cycles", "The length of the period"),
    *(
        astuple(MACHINE[name])
        for name in (
            "utilization",
            "events",
            "dram_bandwidth",
            "dram_outstanding",
            "network_bandwidth",
        )
    ),
)

ENERGY = _table(
    ("joules", "Energy", "J", "From what the run did: the sum of the next five"),
    ("instructions", "Energy of instructions", "J", "For each busy cycle"),
    ("scratchpad", "Energy of scratchpads", "J", "For each access"),
    (
        "dram",
        "Energy of DRAM",
        "J",
        "For bursts and activations, or for each request if it is flat",
    ),
    ("network", "Energy of the network", "J", "For each byte between nodes"),
    ("idle", "Idle energy", "J", "Leakage, idle DRAM and the host CPU, over the simulated time"),
    ("watts", "Mean power", "W", "The energy over the simulated time"),
    ("edges_per_second_per_watt", "Edges a second a watt", "mean", "Of the edges processed"),
)

POWER = _table(
    ("watts", "Rated power", "W", "500 for 2,048 lanes, with their DRAM, host and network"),
    ("accelerator_watts", "Accelerator power", "W", "At full load; 0.908 for the papers' 64 lanes"),
    ("accelerator_area", "Accelerator area", "mm2", "4.02 for the same, at 7 nm"),
    ("joules", "Energy at rated power", "J", "Over the simulated time"),
    ("edges_per_second_per_watt", "Edges a second a rated watt", "mean", "Of the edges processed"),
)

PEAKS = _table(
    ("instruction_rate", "Instructions", "/s", "One a cycle on every lane"),
    ("thread_contexts", "Thread contexts", "count", "On all lanes"),
    ("dram_bandwidth", "DRAM bandwidth", "B/s", "Of all channels"),
    ("injection_bandwidth", "Injection", "B/s", "Of all nodes into the network"),
    ("routers", "Routers", "count", "Of the PolarStar"),
    ("links", "Links", "count", "Between routers"),
    *(astuple(POWER[name]) for name in ("watts", "accelerator_watts", "accelerator_area")),
    (
        "edges_per_second_per_watt",
        "Edges a second a watt",
        "mean",
        "A bound: an edge takes 8 bytes of DRAM and an instruction",
    ),
)

SCOPES = {
    "machine": MACHINE,
    "event": EVENT,
    "line": LINE,
    "lanes": LANES,
    "period": PERIOD,
    "energy": ENERGY,
    "power": POWER,
    "peaks": PEAKS,
}

_PREFIXES = {-3: "n", -2: "u", -1: "m", 0: "", 1: "k", 2: "M", 3: "G", 4: "T", 5: "P"}


def values(scope: dict[str, Statistic], subject: object) -> dict[str, Any]:
    return {name: getattr(subject, name) for name in scope}


def show(value: float, unit: str) -> str:
    """A value as a person reads it."""
    match unit:
        case "count" | "cycles":
            return f"{value:,}"
        case "number":
            return str(value)
        case "share":
            return f"{100 * value:.1g}%" if 1e-6 < value < 1e-3 else f"{value:.1%}"
        case "mean":
            return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
        case "times" | "mm2":
            return f"{show(value, 'mean')} {unit}"
    rounded = float(f"{value:.4g}")
    step = max((each for each in _PREFIXES if rounded >= 1000.0**each), default=-3 * bool(value))
    return f"{rounded / 1000.0**step:.4g} {_PREFIXES[step]}{unit}"
