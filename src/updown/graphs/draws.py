"""The random edges of the generators. Any part of them can be drawn without the rest.

Each function gives the sources and targets of a part of the `count` edges on 2^scale vertices.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr

PIECE = 1 << 16  # It is even, since two uniform ends come from one random word.

Ends = tuple[csr.Integers, csr.Integers]

_QUADRANTS = (57, 19, 19, 5)  # In per cent: upper left, upper right, lower left, lower right.
_A, _AB, _ABC = 0.57, 0.76, 0.95
_LEVELS_PER_DRAW = 3
_MIXING_ROUNDS = 3
_WEIGHT_BITS = 24


def _random_from(seed: int, words: int) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(seed).advance(words))


def uniform(seed: int, scale: int, count: int, part: slice) -> Ends:
    sources, targets = (
        _random_from(seed, start // 2).integers(1 << scale, size=_length(part), dtype=np.int32)
        for start in (part.start, count + part.start)
    )
    return sources, targets


def rmat(seed: int, scale: int, count: int, part: slice) -> Ends:
    """Each edge picks a quadrant for each bit of its ends, from the highest bit down."""
    sources, targets = np.zeros((2, _length(part)), np.int32)
    random = _random_from(seed, part.start)
    for _ in range(scale):
        draw = random.random(_length(part))
        random.bit_generator.advance(count - _length(part))  # type: ignore[attr-defined]
        lower = draw >= _AB
        right = (draw >= _A) ^ lower ^ (draw >= _ABC)
        sources = sources << 1 | lower
        targets = targets << 1 | right
    return sources, targets


def graph500(seed: int, scale: int, count: int, part: slice) -> Ends:
    """The same model with several levels to a draw, and with its vertices permuted."""
    draws = -(-scale // _LEVELS_PER_DRAW)
    # Each edge has its own random words, so the graph does not depend on how it is cut.
    words = -(-draws // 2)
    random = np.random.PCG64(seed).advance(_MIXING_ROUNDS + part.start * words)
    halves = random.random_raw(_length(part) * words).view(np.uint32)
    table = _levels()
    both, index = np.zeros((2, _length(part)), np.int64)
    for column in halves.reshape(_length(part), 2 * words).T[:draws]:
        np.multiply(column, len(table), out=index, dtype=np.int64)
        index >>= 32
        both <<= _LEVELS_PER_DRAW
        both |= table.take(index, mode="wrap")
    ends = _permute(both.view(np.uint32), seed, scale)
    return ends[1::2], ends[0::2]


def weights(seed: int, sources: csr.Integers, targets: csr.Integers) -> NDArray[np.float64]:
    """A hash of the ends, so both arcs of an edge get the same. A float32 holds each exactly."""
    mixed = csr.pack(np.minimum(sources, targets), np.maximum(sources, targets)).view(np.uint64)
    for key in np.random.PCG64([seed, _WEIGHT_BITS]).random_raw(_MIXING_ROUNDS):
        mixed = (mixed ^ mixed >> np.uint64(32) ^ key) * csr.GOLDEN_RATIO
    return np.asarray(((mixed >> np.uint64(64 - _WEIGHT_BITS)) + 1) / 2**_WEIGHT_BITS)


def _length(part: slice) -> int:
    return int(part.stop - part.start)


@cache
def _levels() -> NDArray[np.int64]:
    """The bits that one draw adds to both ends, packed as an arc, each as often as it is likely."""
    bits, weights = np.zeros(1, np.int64), np.ones(1, np.int64)
    for _ in range(_LEVELS_PER_DRAW):
        bits = (bits[:, None] << 1 | np.array([0, 1, 1 << 32, 1 << 32 | 1])).ravel()
        weights = np.outer(weights, _QUADRANTS).ravel()
    return np.repeat(bits, weights)


def _permute(vertices: NDArray[np.uint32], seed: int, scale: int) -> NDArray[np.uint32]:
    """In place, on the low bits. Every step can be undone, so it is a permutation with no table."""
    mask = np.uint32((1 << scale) - 1)
    keys = np.random.PCG64(seed).random_raw(_MIXING_ROUNDS).view(np.uint32).reshape(-1, 2)
    for factor, term in keys:
        vertices *= factor | np.uint32(1)
        vertices += term
        vertices &= mask
        vertices ^= vertices >> np.uint32(scale // 2 + 1)
    return vertices
