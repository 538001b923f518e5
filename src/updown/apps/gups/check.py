"""Repeats the updates on the host, sharing no code with the lanes."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm

_POLYNOMIAL = 1 << 64 | 7
_MOST_STREAMS = 1 << 14


def check_table(table: NDArray[np.uint64], updates: int) -> None:
    """The updates undo themselves. The benchmark allows errors in 1% of the words, and we none."""
    streams = 1 << min(_MOST_STREAMS.bit_length() - 1, (updates.bit_length() - 1) // 2)
    jump, starts = 1, [1]
    for _ in range(updates // streams):
        jump = _product(jump, 2)
    while len(starts) < streams:
        starts.append(_product(starts[-1], jump))
    numbers, table = np.array(starts, np.uint64), table.copy()
    for _ in range(updates // streams):
        numbers = numbers << np.uint64(1) ^ (numbers >> np.uint64(63)) * np.uint64(7)
        np.bitwise_xor.at(table, (numbers % np.uint64(len(table))).view(np.int64), numbers)
    confirm("the wrong words", np.count_nonzero(table != np.arange(len(table), dtype=np.uint64)), 0)


def _product(first: int, second: int) -> int:
    product = 0
    while second:
        product ^= first * (second & 1)
        first, second = first << 1 ^ _POLYNOMIAL * (first >> 63), second >> 1
    return product
