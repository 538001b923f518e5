"""The patterns of requests for which DRAMsim3's times are recorded."""

import numpy as np

LINES = 2**22


def splitmix64(values):
    mixed = values + np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return mixed ^ mixed >> np.uint64(31)


def requests(count=200_000, *, stride=None, run=None, write_percent=0, **_):
    """Rows of an address, 1 for a write, and the cycle 0."""
    numbers = np.arange(count, dtype=np.uint64)
    if run:
        lines = splitmix64(numbers // run) % (LINES // run) * run + numbers % run
    else:
        lines = numbers * stride % LINES
    writes = splitmix64(numbers + 2**32) % 100 < write_percent
    return np.column_stack([64 * lines, writes, 0 * numbers])
