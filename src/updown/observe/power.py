"""Area and power, from published estimates for a node. They do not depend on what the lanes do."""

from dataclasses import dataclass

from updown._core import NODE_LANES

_NODE_WATTS = 500
_ACCELERATOR_LANES = 64
# Table VIII of the architecture paper, at 7 nm.
_ACCELERATOR_WATTS = 0.908
_ACCELERATOR_MM2 = 4.02


@dataclass(frozen=True)
class Power:
    """Part of a node takes its share of a node's."""

    lanes: int
    seconds: float
    edges: int | None  # Those that the result counts, or else those of the input graph.

    @property
    def watts(self) -> float:
        return _NODE_WATTS * self.lanes / NODE_LANES

    @property
    def accelerator_watts(self) -> float:
        return _ACCELERATOR_WATTS * self.lanes / _ACCELERATOR_LANES

    @property
    def accelerator_area(self) -> float:
        return _ACCELERATOR_MM2 * self.lanes / _ACCELERATOR_LANES

    @property
    def joules(self) -> float:
        return self.watts * self.seconds

    @property
    def edges_per_second_per_watt(self) -> float | None:
        return self.edges / self.joules if self.edges is not None and self.joules else None
