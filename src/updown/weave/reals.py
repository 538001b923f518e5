"""The bit patterns of floating-point constants."""

import math
import struct

from updown.weave.constants import signed
from updown.weave.types import Type


def bits_of(value: int | float, kind: Type) -> int:
    """What a register holds for a constant of that type, as a signed number."""
    if isinstance(value, int):
        return signed(value)
    if kind.size == 8:
        return int.from_bytes(struct.pack("<d", value), "little", signed=True)
    try:
        single = struct.pack("<f", value)
    except OverflowError:
        single = struct.pack("<f", math.copysign(math.inf, value))
    return int.from_bytes(single[-kind.size :], "little")


def rounded(value: float, kind: Type) -> float:
    if kind.size == 8:
        return value
    single = bits_of(value, kind) << (32 - 8 * kind.size)
    return float(struct.unpack("<f", single.to_bytes(4, "little"))[0])
