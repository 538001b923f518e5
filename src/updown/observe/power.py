"""Area and rated power. They follow the machine's shape, and not what the lanes do."""

from dataclasses import dataclass, field

from updown.observe.energy import Hardware

_LANE_RATED_WATTS = 500 / 2048
# Table VIII of the architecture paper, at 7 nm: an accelerator, and its scratchpad's share.
_LANE_MM2, _BANK_SHARE, _BANK_KIB = 4.02 / 64, 0.5711, 64


@dataclass(frozen=True)
class Power:
    """Part of a node takes its share of a node's."""

    lanes: int
    seconds: float
    edges: int | None  # Those that the result counts, or else those of the input graph.
    _hardware: Hardware = field(default_factory=Hardware, repr=False)

    @property
    def watts(self) -> float:
        return _LANE_RATED_WATTS * self.lanes

    @property
    def accelerator_watts(self) -> float:
        return round(self._hardware.lane_peak_watts, 12) * self.lanes

    @property
    def accelerator_area(self) -> float:
        saved = _BANK_SHARE * (1 - self._hardware.bank_kib / _BANK_KIB)
        return _LANE_MM2 * (1 - saved) * self.lanes

    @property
    def joules(self) -> float:
        return self.watts * self.seconds

    @property
    def edges_per_second_per_watt(self) -> float | None:
        return self.edges / self.joules if self.edges is not None and self.joules else None
