"""Places the program's scratchpad variables, and the compiler's spilled values, in a bank."""

from collections.abc import Callable
from typing import NamedTuple

from updown.isa.interface import Variable
from updown.weave import ir
from updown.weave.constants import exact_log2
from updown.weave.messages import THREAD_ID_BIT
from updown.weave.origin import node
from updown.weave.typed import Storage

# Larger arrays go last, to keep the rest within the 12-bit offset of a load or store.
_SMALL_BYTES = 256


class Slots(NamedTuple):
    """Words for spilled values. Events run one at a time, so they all use the same ones; but
    those that `await` use a thread's."""

    lane: int = 0
    thread: int = 0


@node
class Layout:
    """Thread `t` has the `thread_bytes` at `lane_bytes + t * thread_bytes`.

    An offset counts from the start of the bank, or for a per-thread variable from that block.
    Spilled values start at `spills`, which is None if the bank is the program's alone.
    """

    offsets: dict[Storage, int]
    lane_bytes: int
    thread_bytes: int
    spills: Slots | None
    is_checked: bool = False  # It is a debug build.

    def describe(self, variable: Storage) -> Variable:
        start = self.offsets[variable] + self.lane_bytes * variable.per_thread
        stride = self.thread_bytes * variable.per_thread
        return Variable(variable.name, start, variable.size, stride, variable.type.size)

    def thread_block(self, word: ir.Reg, compute: Callable[..., ir.Reg]) -> ir.Reg:
        """Compute the address that is `lane_bytes` below the block of the word's thread."""
        shift = exact_log2(self.thread_bytes)
        folded = shift if shift is not None and shift <= 8 else 0
        scaled = compute("and", compute("sr", word, THREAD_ID_BIT - folded), 0xFF << folded)
        if not folded:
            scaled = compute("mul", scaled, self.thread_bytes)
        return compute("add", ir.BANK_BASE, scaled)


def lay_out(
    variables: list[Storage], slots: Slots, threads_per_lane: int, bank_bytes: int
) -> Layout:
    offsets = {}
    ends = [0, 0]
    for variable in sorted(variables, key=lambda each: each.size > _SMALL_BYTES):
        offsets[variable] = ends[variable.per_thread]
        ends[variable.per_thread] += -(-variable.size // 8) * 8
    lane_bytes, thread_bytes = ends[0] + 8 * slots.lane, ends[1] + 8 * slots.thread
    needed = lane_bytes + threads_per_lane * thread_bytes
    if needed > bank_bytes:
        largest = max(variables, key=lambda v: v.size * (threads_per_lane if v.per_thread else 1))
        threads = f" ({thread_bytes:,} for each of {threads_per_lane} threads)" * bool(thread_bytes)
        spilled = " and spilled values" * any(slots)
        raise largest.at.error(
            f"the scratchpad variables{spilled} need {needed:,} bytes{threads},"
            f" and a lane has {bank_bytes:,}; '{largest.name}' is the largest"
        )
    return Layout(offsets, lane_bytes, thread_bytes, Slots(*ends) if variables else None)
