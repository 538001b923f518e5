"""The host's part of SHMEM."""

from dataclasses import dataclass

from updown.errors import InputError
from updown.lib.placement import allocate_beside, lane_run
from updown.machine.config import whole_number
from updown.machine.machine import Machine

# As in shmem_transfer.udwh. Only the pages that requests wait in take host memory.
_BACKLOG_BYTES = 1 << 20


@dataclass(frozen=True)
class Team:
    """For each PE, its first lane and the address of its heap."""

    leaders: range
    heaps: range


def create(
    machine: Machine,
    thread: str,
    *,
    heap_bytes: int = 1 << 24,
    lanes: range | None = None,
    lanes_per_pe: int | None = None,
) -> Team:
    """Divide `lanes` into PEs, by default of a node each, for a thread derived from `Shmem`."""
    lanes = lane_run(machine, lanes)
    if lanes_per_pe is None:
        lanes_per_pe = min(len(lanes), machine.config.node_lanes)
    lanes_per_pe = whole_number("lanes_per_pe", lanes_per_pe, 1, len(lanes))
    if len(lanes) % lanes_per_pe:
        raise InputError(f"lanes_per_pe must divide the {len(lanes):,} lanes, not {lanes_per_pe:,}")
    heap_bytes = whole_number("heap_bytes", heap_bytes, 64, 1 << 37)
    if heap_bytes & (heap_bytes - 1):
        raise InputError(f"heap_bytes must be a power of two, not {heap_bytes:,}")
    start = f"{thread}::shmem_start"
    machine.program.label(start)  # A wrong name must not cost the memory.
    leaders = lanes[::lanes_per_pe]
    address = allocate_beside(machine, leaders, heap_bytes).address
    backlogs = allocate_beside(machine, lanes, _BACKLOG_BYTES).address
    machine.call(start, lanes_per_pe, len(leaders), address, heap_bytes, backlogs, lane=lanes.start)
    return Team(leaders, range(address, address + len(leaders) * heap_bytes, heap_bytes))
