"""What the host helpers share: a run of lanes, and DRAM that lies beside it."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.errors import InputError
from updown.isa.program import Program
from updown.machine.contents import Computed, Mapped
from updown.machine.machine import Machine
from updown.machine.memory import DramArray, mapped_array


def has_event(program: Program, ending: str) -> bool:
    """By its events the host knows how a library was compiled, even in a program from a file."""
    return any(event.name.endswith(ending) for event in program.events)


def lane_run(machine: Machine, lanes: range | None) -> range:
    """The lanes that were asked for, or by default all."""
    if lanes is None:
        return range(machine.lanes)
    if not (
        isinstance(lanes, range)
        and lanes.step == 1
        and 0 <= lanes.start < lanes.stop <= machine.lanes
    ):
        raise InputError(
            f"lanes must be a range of consecutive lanes within range({machine.lanes}),"
            f" not {lanes!r}"
        )
    return lanes


def padded_lists(words: ArrayLike) -> Mapped:
    """As words, with the padding that lets lanes read the last list eight at a time."""
    return mapped_array(words, widen=True, padding=8)


def structs(
    program: Program, name: str, count: int, fields: Callable[[slice], Mapping[str, Any]]
) -> Computed:
    """An array of a struct, from the fields of each slice of it. Those that are left out are 0."""
    dtype = program.struct(name)

    def fill(records: NDArray[Any], columns: Mapping[str, Any]) -> NDArray[Any]:
        for field, column in columns.items():
            if isinstance(column, Mapping):
                fill(records[field], column)
            else:
                records[field] = column
        return records

    return Computed(
        count, dtype, lambda part: fill(np.zeros(part.stop - part.start, dtype), fields(part))
    )


def shares_per_node(machine: Machine) -> int:
    """An allocation lies on a power of two of nodes, so some may hold another node's share too."""
    return 1 if machine.nodes == power_of_two_below(machine.nodes) else 2


def lane_share(machine: Machine, wanted: int) -> int:
    """The bytes of an area that every lane has: at most an eighth of its part of a node's DRAM."""
    part = (machine.config.dram_gib_per_node << 30) // machine.config.node_lanes
    return min(wanted, power_of_two_below(part) // 8)


def allocate_beside(machine: Machine, owners: range, bytes_each: int) -> DramArray:
    """`bytes_each` for each of some lanes, in their order.

    A share lies on its owner's node if the owners start a node, and the bytes for a node and the
    number of nodes are powers of two. Otherwise the shares are still spread over those nodes.
    """
    first_node = owners[0] // machine.config.node_lanes
    nodes = owners[-1] // machine.config.node_lanes + 1 - first_node
    size = len(owners) * bytes_each
    return machine.dram_malloc(
        size,
        first_node=first_node,
        nodes=power_of_two_below(nodes),
        block=power_of_two_below(min(max(size // nodes, 4096), 1 << 37)),
    )


def power_of_two_below(value: int) -> int:
    return 1 << (value.bit_length() - 1)
