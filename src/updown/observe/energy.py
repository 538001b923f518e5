"""Energy, from what a run has done. docs/reference/statistics.md has the source of each figure."""

from dataclasses import dataclass

from updown.observe.stats import Stats, ratio

_PAPER_HZ = 2e9
_PAPER_BANK_KIB = 64
# Table VIII of the architecture paper, at 7 nm. How each divides into leakage and work is assumed.
_LANE_WATTS, _LANE_LEAKAGE = 0.380 / 64, 0.2
_BANK_WATTS, _BANK_LEAKAGE = 0.528 / 64, 0.8
_CYCLE_JOULES = _LANE_WATTS * (1 - _LANE_LEAKAGE) / _PAPER_HZ
_ACCESS_JOULES = _BANK_WATTS * (1 - _BANK_LEAKAGE) / _PAPER_HZ

# Assumed, at about what is published for HBM2.
_DRAM_BYTE_JOULES = 8 * 3.5e-12
_ROW_BYTE_JOULES = 0.9e-12
_FLAT_REQUEST_JOULES = 64 * 8 * 3.9e-12  # Without rows, a line with a usual share of an activation.
_NETWORK_BYTE_JOULES = 8 * 3e-12
_STACK_IDLE_WATTS = 3
# What is left of the papers' 500 W when a node's lanes, DRAM and port are all at their peaks.
_NODE_IDLE_WATTS = 41.8


@dataclass(frozen=True, kw_only=True)
class Hardware:
    """What energy and area depend on, besides the number of lanes."""

    node_lanes: int = 2048
    stacks: int = 8
    bank_kib: int = _PAPER_BANK_KIB
    clock_hz: float = _PAPER_HZ
    burst_and_row_bytes: tuple[int, int] | None = None  # If DRAM has banks.

    @property
    def lane_leakage_watts(self) -> float:
        bank = _BANK_WATTS * _BANK_LEAKAGE * self.bank_kib / _PAPER_BANK_KIB
        return _LANE_WATTS * _LANE_LEAKAGE + bank

    @property
    def lane_peak_watts(self) -> float:
        return self.lane_leakage_watts + (_CYCLE_JOULES + _ACCESS_JOULES) * self.clock_hz


@dataclass(frozen=True, kw_only=True)
class Energy:
    """`joules` is the sum of the five parts."""

    joules: float
    instructions: float
    scratchpad: float
    dram: float
    network: float
    idle: float
    watts: float
    edges_per_second_per_watt: float | None


def energy_of(stats: Stats, hardware: Hardware, edges: int | None) -> Energy:
    if hardware.burst_and_row_bytes:
        burst, row = hardware.burst_and_row_bytes
        dram = stats.dram_bursts * burst * _DRAM_BYTE_JOULES
        dram += stats.dram_activations * row * _ROW_BYTE_JOULES
    else:
        dram = (stats.dram_reads + stats.dram_writes) * _FLAT_REQUEST_JOULES
    node_watts = _NODE_IDLE_WATTS + hardware.stacks * _STACK_IDLE_WATTS
    idle_watts = stats.lanes * (hardware.lane_leakage_watts + node_watts / hardware.node_lanes)
    parts = {
        "instructions": stats.busy_cycles * _CYCLE_JOULES,
        "scratchpad": stats.scratchpad_accesses * _ACCESS_JOULES,
        "dram": dram,
        "network": stats.network_bytes * _NETWORK_BYTE_JOULES,
        "idle": idle_watts * stats.seconds,
    }
    joules = sum(parts.values())
    rate = edges / joules if edges is not None and joules else None
    return Energy(
        joules=joules, watts=ratio(joules, stats.seconds), edges_per_second_per_watt=rate, **parts
    )
