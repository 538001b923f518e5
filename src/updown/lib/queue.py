"""The host's part of a multi-producer, multi-consumer queue."""

from updown.lib.placement import allocate_beside, lane_run
from updown.machine.config import whole_number
from updown.machine.machine import Machine

_SLOT_BYTES = 16
_MAX_SHARDS = 1 << 20


def create(
    machine: Machine,
    thread: str,
    capacity: int,
    *,
    lanes: range | None = None,
    shards: int | None = None,
) -> int:
    """Make an empty queue for a thread derived from `Queue`, and return its handle.

    It holds `capacity` words, rounded up to a multiple of `shards`. Those are spread over `lanes`:
    by default, one for every 64 lanes of the machine.
    """
    lanes = lane_run(machine, lanes)
    if shards is None:
        shards = max(1, len(lanes) // machine.config.lanes_per_accelerator)
    shards = whole_number("shards", shards, 1, min(len(lanes), _MAX_SHARDS))
    slots = -(-whole_number("capacity", capacity, 1, 2**47) // shards)
    start = f"{thread}::queue_start"
    machine.program.label(start)  # A wrong name must not cost the memory.
    memory = allocate_beside(machine, lanes[:: len(lanes) // shards][:shards], slots * _SLOT_BYTES)
    handle, _ = machine.call(
        start, lanes.start, len(lanes), shards, memory.address, slots, lane=lanes.start
    )
    return handle
