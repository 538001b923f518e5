"""Compressed sparse rows from pairs of vertex indices.

An arc is packed into one 64-bit key, source above target, so that a single sort orders the rows
and their contents and brings duplicates together.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.integer[Any]]

# Temporaries of this many items stay in cache, and are reused instead of freshly mapped.
_STEP = 1 << 16


def steps(count: int) -> Iterator[slice]:
    """Cache-sized slices that cover range(count)."""
    return (slice(start, min(start + _STEP, count)) for start in range(0, count, _STEP))


def pack(sources: Integers, targets: Integers) -> NDArray[np.int64]:
    return (sources.astype(np.int64) << 32) | targets.astype(np.int64, copy=False)


def drop_repeats(ordered: NDArray[Any]) -> NDArray[Any]:
    """The distinct values of a sorted array, moved to its front."""
    kept = min(len(ordered), 1)
    for part in steps(len(ordered) - 1):
        values = ordered[1:][part]
        # Moving values forward never changes the last one of a step, which the next step reads.
        fresh = values[values != ordered[part]]
        ordered[kept : kept + len(fresh)] = fresh
        kept += len(fresh)
    return ordered[:kept]


def unpack(keys: NDArray[np.int64], vertices: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The offsets and neighbours of distinct arcs. Reorders the keys."""
    keys.sort()
    keys = drop_repeats(keys)
    offsets = np.empty(vertices + 1, np.int64)
    for part in steps(vertices + 1):
        offsets[part] = keys.searchsorted(np.arange(part.start, part.stop) << 32)
    return offsets, keys.astype(np.int32)


def compress(
    sources: Integers, targets: Integers, vertices: int, *, directed: bool
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The rows of the simple graph with these edges."""
    keys = np.empty(len(sources) * (1 if directed else 2), np.int64)
    used = 0
    for part in steps(len(sources)):
        proper = sources[part] != targets[part]
        ends = sources[part][proper], targets[part][proper]
        for tails, heads in [ends] if directed else [ends, ends[::-1]]:
            keys[used : used + len(tails)] = pack(tails, heads)
            used += len(tails)
    return unpack(keys[:used], vertices)


def row_of_each(offsets: Integers) -> NDArray[np.int32]:
    """The source of every arc."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))
