"""Places the program's scratchpad variables in a lane's bank."""

from updown.weave.origin import node
from updown.weave.typed import Storage

BANK_BYTES = 1 << 16

# Larger arrays go last, to keep the rest within the 12-bit offset of a load or store.
_SMALL_BYTES = 256


@node
class Layout:
    """Thread `t` has the `thread_bytes` at `lane_bytes + t * thread_bytes`.

    An offset counts from the start of the bank, or for a per-thread variable from that block.
    """

    offsets: dict[Storage, int]
    lane_bytes: int
    thread_bytes: int


def lay_out(variables: list[Storage], threads_per_lane: int) -> Layout:
    offsets = {}
    ends = {False: 0, True: 0}
    for variable in sorted(variables, key=lambda each: each.size > _SMALL_BYTES):
        offsets[variable] = ends[variable.per_thread]
        ends[variable.per_thread] += -(-variable.size // 8) * 8
    layout = Layout(offsets, ends[False], ends[True])
    needed = layout.lane_bytes + threads_per_lane * layout.thread_bytes
    if needed > BANK_BYTES:
        largest = max(variables, key=lambda v: v.size * (threads_per_lane if v.per_thread else 1))
        threads = f" ({layout.thread_bytes:,} for each of {threads_per_lane} threads)"
        raise largest.at.error(
            f"the scratchpad variables need {needed:,} bytes{threads * bool(layout.thread_bytes)},"
            f" and a lane has {BANK_BYTES:,}; '{largest.name}' is the largest"
        )
    return layout
