"""The host's part of a frontier."""

from updown._core import NODE_LANES, NODE_OFFSET_BITS
from updown.lib.placement import shares_per_node
from updown.machine.config import whole_number
from updown.machine.machine import Machine

_ENTRY_BYTES = 32
_SIDES_PER_NODE = 2 * NODE_LANES // 64
_CHANNEL_SKIP_BYTES = 7 * 4096
_MOST_NODE_BYTES = 1 << NODE_OFFSET_BITS - 1


def most_entries(machine: Machine) -> int:
    side_bytes = _MOST_NODE_BYTES // shares_per_node(machine) // _SIDES_PER_NODE
    return (side_bytes - _CHANNEL_SKIP_BYTES) // _ENTRY_BYTES


def allocate(machine: Machine, entries: int) -> int:
    """The handle of an empty frontier, in which each accelerator has room for `entries`.

    Only the entries that are written take host memory.
    """
    entries = whole_number("entries", entries, 1, most_entries(machine))
    side_bits = (_CHANNEL_SKIP_BYTES + entries * _ENTRY_BYTES - 1).bit_length()
    node_bytes = _SIDES_PER_NODE << side_bits
    return machine.dram_malloc(machine.nodes * node_bytes, block=node_bytes).address | side_bits
