"""The machine that a program is compiled for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Shape:
    accelerator_lanes: int = 64
    stack_lanes: int = 256
    node_lanes: int = 2048
    bank_bytes: int = 1 << 16

    @property
    def lanes(self) -> tuple[int, int, int]:
        return self.accelerator_lanes, self.stack_lanes, self.node_lanes

    def field(self, name: str) -> tuple[int, int]:
        """The lowest bit and the width of that part of NETID."""
        bounds = [0, *(each.bit_length() - 1 for each in self.lanes), _LANE_BITS]
        place = FIELD_NAMES.index(name)
        return bounds[place], bounds[place + 1] - bounds[place]

    def constant(self, name: str) -> int:
        return self.lanes[CONSTANT_NAMES.index(name)]


_LANE_BITS = 27
FIELD_NAMES = ("LID", "UDID", "CLID", "NID")
CONSTANT_NAMES = ("__ACCELERATOR_LANES__", "__STACK_LANES__", "__NODE_LANES__")
USUAL = Shape()
