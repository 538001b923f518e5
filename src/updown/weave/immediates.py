"""The constants that fit into instructions, and how to load the others."""

from functools import lru_cache

from updown.weave.constants import signed

SIGNED_21 = range(-(1 << 20), 1 << 20)
SIGNED_16 = range(-(1 << 15), 1 << 15)
UNSIGNED_16 = range(1 << 16)
UNSIGNED_12 = range(1 << 12)
UNSIGNED_4 = range(1 << 4)
OFFSET = range(-(1 << 11), 1 << 11)
SHIFT = range(64)
SIGNED_BRANCH = range(-16, 16)
UNSIGNED_BRANCH = range(32)


def loading(value: int) -> tuple[str, ...]:
    """A short sequence of instructions that leaves the value in the register `{d}`."""
    best = _from_the_top(value)
    if value > 0 and len(best) > 2:
        zeros = 64 - value.bit_length()
        filled = _from_the_top(signed(((value + 1) << zeros) - 1))
        best = min(best, (*filled, f"sri {{d}} {{d}} {zeros}"), key=len)
    return best


@lru_cache(maxsize=4096)
def _from_the_top(value: int) -> tuple[str, ...]:
    if value in SIGNED_21:
        return (f"movir {{d}} {value}",)
    options = []
    if zeros := _trailing_zeros(value):
        options.append((*_from_the_top(value >> zeros), f"sli {{d}} {{d}} {zeros}"))
    if low := value & 0xFFF:
        shift = min(_trailing_zeros(value - low), UNSIGNED_4[-1])
        options.append((*_from_the_top(value >> shift), f"slorii {{d}} {{d}} {shift} {low}"))
    if low := value & 0xFFFF:
        options.append((*_from_the_top(value - low), f"ori {{d}} {{d}} {low}"))
    return min(options, key=len)


def _trailing_zeros(value: int) -> int:
    return (value & -value).bit_length() - 1
