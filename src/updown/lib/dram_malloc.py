"""The host's part of DRAMmalloc from a lane."""

from updown.lib.placement import lane_run
from updown.machine.machine import Machine


def reserve(
    machine: Machine, thread: str, *, bytes_per_node: int = 16 << 30, lanes: range | None = None
) -> None:
    """Set aside a heap on every node for a thread derived from `DramMalloc`.

    The accelerators of `lanes`, by default all, can reach what is allocated from it.
    """
    lanes = lane_run(machine, lanes)
    start = f"{thread}::dram_start"
    machine.program.label(start)  # A wrong name must not cost the memory.
    offsets, addresses = machine.set_aside_for_lanes(bytes_per_node)
    step = machine.config.lanes_per_accelerator
    leaders = range(lanes.start - lanes.start % step, lanes.stop, step)
    machine.call(
        start,
        leaders.start,
        len(leaders),
        machine.nodes,
        offsets.start,
        len(offsets),
        addresses.start,
        addresses.stop,
        lane=lanes.start,
    )
