"""Arrays that lie in mapped files, and the pages of them that this process holds.

A page that is let go stays in the system's file cache for as long as there is room, and comes back
when it is next touched. So letting go is always safe, and passes over a file hold little of it.
"""

import hashlib
import mmap
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
from numpy.lib.array_utils import byte_bounds
from numpy.typing import NDArray

from updown.bulk.team import ALONE, Team, slices

PIECE = 1 << 19  # The elements that a pass over an array takes at a time.
CHECKED_BYTES = 1 << 20  # Each has a checksum of its own.

# Touching one page may bring in all others within such a span.
_SPAN_BYTES = 2 << 20
_BYTES_PER_STEP = 4 * CHECKED_BYTES


class _File(mmap.mmap):
    checksums: dict[tuple[int, int], list[int]]  # Of sections, by their addresses.


def map_file(stream: IO[bytes]) -> memoryview:
    """The whole file, read-only. The mapping outlives the stream."""
    if not stream.seek(0, 2):
        return memoryview(b"")
    mapping = _File(stream.fileno(), 0, access=mmap.ACCESS_READ)
    mapping.checksums = {}
    return memoryview(mapping)


def _mapping_of(array: NDArray[Any]) -> mmap.mmap | None:
    """If it is read-only, since only then can its pages be had again."""
    owner: object = array
    while isinstance(owner, np.ndarray | memoryview):
        owner = owner.base if isinstance(owner, np.ndarray) else owner.obj
    return owner if isinstance(owner, mmap.mmap) and memoryview(owner).readonly else None


def is_mapped(array: NDArray[Any]) -> bool:
    return _mapping_of(array) is not None


def _place(array: NDArray[Any], mapping: mmap.mmap) -> range:
    origin = byte_bounds(np.frombuffer(mapping, np.uint8))[0]
    low, high = byte_bounds(array)
    return range(low - origin, high - origin)


def _drop(mapping: mmap.mmap, start: int, stop: int) -> None:
    if start < min(stop, len(mapping)):
        with suppress(OSError):  # Locked memory stays.
            mapping.madvise(mmap.MADV_DONTNEED, start, stop - start)


def let_go(*arrays: NDArray[Any]) -> None:
    """Stop holding the arrays' pages, and those near them. Other kinds of array are left alone."""
    for array in arrays:
        if array.size and (mapping := _mapping_of(array)):
            place = _place(array, mapping)
            start = place.start - place.start % _SPAN_BYTES
            _drop(mapping, start, place.stop + -place.stop % _SPAN_BYTES)


def pieces_of(array: NDArray[Any]) -> list[slice]:
    return slices(len(array), PIECE)


def walk(array: NDArray[Any], overlap: int = 0) -> Iterator[NDArray[Any]]:
    """Each piece, with `overlap` elements of the next. It is let go when the next is taken."""
    for part in pieces_of(array):
        piece = array[part.start : part.stop + overlap]
        yield piece
        let_go(piece)


def read_ahead(array: NDArray[Any], wanted: bool) -> None:
    """Whether a page that comes from disk brings its neighbours, as it does at first."""
    if mapping := _mapping_of(array):
        with suppress(OSError):
            mapping.madvise(mmap.MADV_NORMAL if wanted else mmap.MADV_RANDOM)


def hold_only(array: NDArray[Any], runs: Iterable[range]) -> None:
    """Bring in the pages of these ascending runs of elements, and of no others.

    The system brings in a missing page's neighbours too. That cannot happen once none is missing.
    """
    if not (array.size and (mapping := _mapping_of(array))):
        return
    with suppress(OSError, AttributeError):  # A part of a huge page cannot be dropped.
        mapping.madvise(mmap.MADV_NOHUGEPAGE)
    page, place = mmap.PAGESIZE, _place(array, mapping)
    data = np.frombuffer(mapping, np.uint8)
    held_to = place.start - place.start % page
    for run in runs:
        start, stop = (place.start + array.itemsize * each for each in (run.start, run.stop))
        start -= start % page
        data[start:stop:page].max(initial=0)
        _drop(mapping, held_to, start)
        held_to = stop + -stop % page
    _drop(mapping, held_to, place.stop - place.stop % page)


def checksums(array: NDArray[Any], team: Team = ALONE, activity: str | None = None) -> list[int]:
    """The CRC-32 of each mebibyte of a contiguous array."""
    data = array.view(np.uint8)

    def of_step(step: slice) -> list[int]:
        part = data[step]
        found = [zlib.crc32(part[each].data) for each in slices(len(part), CHECKED_BYTES)]
        let_go(part)
        return found

    steps = team.collect(of_step, slices(len(data), _BYTES_PER_STEP), activity)
    return [checksum for step in steps for checksum in step]


def remember_checksums(array: NDArray[Any], found: list[int]) -> None:
    if isinstance(mapping := _mapping_of(array), _File):
        mapping.checksums[byte_bounds(array)] = found


def known_checksums(array: NDArray[Any]) -> list[int]:
    """For a whole section of one of our files, they cost no reading."""
    mapping = _mapping_of(array)
    known = mapping.checksums.get(byte_bounds(array)) if isinstance(mapping, _File) else None
    return checksums(array) if known is None else known


def fingerprint(array: NDArray[Any]) -> str:
    """It is the same for equal arrays."""
    facts = array.dtype.str, len(array), known_checksums(np.ascontiguousarray(array))
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:32]
