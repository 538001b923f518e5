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

GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)  # Multiplying by it spreads keys over 64 bits.


def steps(count: int) -> Iterator[slice]:
    """Cache-sized slices that cover range(count)."""
    return (slice(start, min(start + _STEP, count)) for start in range(0, count, _STEP))


def keep_temporaries_mapped() -> None:
    """Stop glibc from returning each step's temporaries to the system, to fault them in again.

    It keeps twice the size of the largest block freed so far. This one is never touched.
    """
    np.empty(16 << 20, np.uint8)


def pack(sources: Integers, targets: Integers) -> NDArray[np.int64]:
    keys = sources.astype(np.int64)
    keys <<= 32
    keys |= targets
    return keys


def _distinct(ordered: NDArray[Any]) -> Iterator[NDArray[Any]]:
    """The distinct values of a sorted array, in runs that are not empty."""
    previous = None
    for part in steps(len(ordered)):
        values = ordered[part]
        fresh = np.empty(len(values), bool)
        fresh[0], previous = values[0] != previous, values[-1]
        np.not_equal(values[1:], values[:-1], out=fresh[1:])
        if fresh.any():
            yield values if fresh.all() else values.compress(fresh)


def drop_repeats(ordered: NDArray[Any]) -> NDArray[Any]:
    """The distinct values of a sorted array."""
    return np.concatenate([ordered[:0], *_distinct(ordered)])


def unpack(keys: NDArray[np.int64], vertices: int) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The offsets and neighbours of distinct arcs. Reorders the keys."""
    keys.sort()
    return rows_between(keys, 0, vertices)


def rows_between(
    keys: NDArray[np.int64], first: int, end: int
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """Where these rows start among the distinct sorted keys, and then the end; and the targets."""
    offsets, neighbors = np.empty(end - first + 1, np.int64), np.empty(len(keys), np.int32)
    rows, arcs = first, 0
    for fresh in _distinct(keys):
        started = max((int(fresh[-1]) >> 32) + 1, first)
        starts = fresh.searchsorted(np.arange(rows, started) << 32)
        offsets[rows - first : started - first] = arcs + starts
        neighbors[arcs : arcs + len(fresh)] = fresh  # The cast keeps the low half: the target.
        rows, arcs = started, arcs + len(fresh)
    offsets[rows - first :] = arcs
    return offsets, neighbors[:arcs]


def arc_keys(sources: Integers, targets: Integers, *, directed: bool) -> NDArray[np.int64]:
    """The arcs of these edges, less the loops."""
    keys = np.empty(len(sources) * (1 if directed else 2), np.int64)
    used = 0
    for part in steps(len(sources)):
        ends = sources[part].astype(np.int64), targets[part].astype(np.int64)
        if not (proper := ends[0] != ends[1]).all():
            ends = ends[0][proper], ends[1][proper]
        for tails, heads in [ends] if directed else [ends, ends[::-1]]:
            np.bitwise_or(tails << 32, heads, out=keys[used : used + len(tails)])
            used += len(tails)
    return keys[:used]


def compress(
    sources: Integers, targets: Integers, vertices: int, *, directed: bool
) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
    """The rows of the simple graph with these edges."""
    return unpack(arc_keys(sources, targets, directed=directed), vertices)


def row_of_each(offsets: Integers) -> NDArray[np.int32]:
    """The source of every arc."""
    return np.repeat(np.arange(len(offsets) - 1, dtype=np.int32), np.diff(offsets))


def edge_ends(offsets: Integers, neighbors: Integers, *, directed: bool) -> Integers:
    """An (edges, 2) array in row order. An undirected edge appears at its lower end."""
    sources = row_of_each(offsets)
    if not directed:
        lower = sources < neighbors
        sources, neighbors = sources[lower], neighbors[lower]
    return np.stack([sources, neighbors], axis=1)


def asymmetry(sources: Integers, targets: Integers) -> int:
    """Summed over a set of arcs, modulo 2^64, it is 0 if each has its reverse among them."""
    return _fingerprint(pack(sources, targets)) - _fingerprint(pack(targets, sources))


def _fingerprint(keys: NDArray[np.int64]) -> int:
    """A hash of a set of arcs that ignores their order, which saves sorting the reversed ones."""
    mixed = keys.view(np.uint64) * GOLDEN_RATIO
    mixed ^= mixed >> np.uint64(29)
    return int((mixed * mixed).sum())
