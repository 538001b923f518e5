"""The host's part of a frontier."""

from updown._core import NODE_OFFSET_BITS
from updown.lib.placement import power_of_two_below, shares_per_node
from updown.machine.config import whole_number
from updown.machine.machine import Machine

_ENTRY_BYTES = 32
_CHANNEL_SKIP_BYTES = 7 * 4096


def most_entries(machine: Machine) -> int:
    node_bytes = min(machine.config.dram_gib_per_node << 30, 1 << NODE_OFFSET_BITS)
    side_bytes = power_of_two_below(node_bytes) // 2 // shares_per_node(machine) // _sides(machine)
    return (side_bytes - _CHANNEL_SKIP_BYTES) // _ENTRY_BYTES


def _sides(machine: Machine) -> int:
    """On a node."""
    return 2 * machine.config.accelerators_per_stack * machine.config.stacks_per_node


def allocate(machine: Machine, entries: int) -> int:
    """The handle of an empty frontier, in which each accelerator has room for `entries`.

    Only the entries that are written take host memory.
    """
    entries = whole_number("entries", entries, 1, most_entries(machine))
    side_bits = (_CHANNEL_SKIP_BYTES + entries * _ENTRY_BYTES - 1).bit_length()
    node_bytes = _sides(machine) << side_bits
    return machine.dram_malloc(machine.nodes * node_bytes, block=node_bytes).address | side_bits
