"""Where a launch's lanes and arrays are. lib/kernels/launch.udwh has the reason."""

from typing import Any

from updown.lib.placement import power_of_two_below
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

_LEAST_BLOCK = 4096


def lanes_of(machine: Machine) -> int:
    """A power of two of whole nodes, or part of one."""
    node = machine.config.node_lanes
    return machine.lanes if machine.lanes < node else power_of_two_below(machine.lanes)


def nodes_of(machine: Machine) -> int:
    return max(1, lanes_of(machine) // machine.config.node_lanes)


def block_of(machine: Machine) -> int:
    return max(_LEAST_BLOCK, 8 * machine.config.node_lanes)


def store(machine: Machine, contents: Any, block: int | None = None) -> DramArray:
    return machine.dram_malloc(contents, nodes=nodes_of(machine), block=block or block_of(machine))
