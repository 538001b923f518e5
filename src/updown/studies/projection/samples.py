"""What a simulated run tells a projection."""

import math
import re
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.machine.config import MachineConfig, bank_figures
from updown.machine.peaks import Peaks

RESOURCES = ("compute", "dram_bandwidth", "network")
COMPUTE, DRAM, NETWORK = range(3)
_READ_BYTES, _WRITE_BYTES = 64, 128  # Of a flat channel's budget.

# For each resource, the cycles that one node would need at its peak.
Work = NDArray[np.float64]


class Size(NamedTuple):
    scale: float
    edges: float  # Or the elements of an input that is no graph.
    hub: float  # The greatest degree.


class Phase(NamedTuple):
    """All phases of a run that have the same name, numbers apart."""

    rounds: int
    cycles: int
    work: Work


@dataclass(frozen=True, eq=False)
class Sample:
    size: Size
    nodes: float
    cycles: int
    phases: dict[str, Phase]
    dram_bound_cycles: int = 0

    @property
    def work(self) -> Work:
        return sum((each.work for each in self.phases.values()), np.zeros(len(RESOURCES)))

    @property
    def spreads(self) -> bool:
        """False if it had several nodes and kept to one."""
        return self.nodes <= 1 or self.work[NETWORK] > 0


def read_sample(record: dict[str, Any], size: Size, config: MachineConfig) -> Sample:
    simulated, nodes = record["simulated"], record["machine"]["lanes"] / config.node_lanes
    # A port that has no limit is given one that no program can reach.
    port = Peaks(config, config.node_lanes).injection_bandwidth or math.ldexp(1, 60)
    dram_per_byte = _dram_seconds(simulated, config) / max(1, simulated["dram_bytes"])
    phases: dict[str, Phase] = {}
    for each in record["profile"]["phases"]:
        loads = [
            each["utilization"] * nodes,
            each["dram_bandwidth"] * dram_per_byte,
            each["network_bandwidth"] / port,
        ]
        name = re.sub(r"\b[0-9][0-9.]*\b", "N", each["name"])
        rounds, cycles, work = phases.get(name, (0, 0, 0.0))
        phases[name] = Phase(
            rounds + 1, cycles + each["cycles"], work + each["cycles"] * np.array(loads)
        )
    return Sample(size, nodes, simulated["cycles"], phases, simulated["dram_bound_cycles"])


def _dram_seconds(simulated: dict[str, Any], config: MachineConfig) -> float:
    peak, banks = Peaks(config, config.node_lanes).dram_bandwidth, bank_figures(config)
    if not banks:
        used = _READ_BYTES * simulated["dram_reads"] + _WRITE_BYTES * simulated["dram_writes"]
        return float(used / peak)
    activation_ns = max(banks["dram_faw_ns"] / 4, banks["dram_rrd_short_ns"])
    channels = config.stacks_per_node * banks["dram_channels"]
    opening = simulated["dram_activations"] * activation_ns * 1e-9 / channels
    return float(max(opening, simulated["dram_bursts"] * banks["dram_burst_bytes"] / peak))
