"""Sorts any number of packed arcs into rows without repeats, in bounded memory.

Threads first sort runs of arcs, each into a file. Samples of the runs then cut the range of keys
into stretches of equal size, however skewed the graph is. A stretch is gathered from all runs,
sorted and written out. Runs and stretches both grow with the square root of the graph, which
keeps every read long.
"""

import math
import os
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from updown.bulk import progress
from updown.bulk.columns import Column, write_at, writing_in
from updown.bulk.resources import core_count, memory_share
from updown.bulk.team import in_order, slices
from updown.bulk.workshop import Workshop
from updown.graphs import csr

Keys = NDArray[np.int64]
_Part = TypeVar("_Part")

_LEAST_RUN = 1 << 20
_KEYS_PER_READ = 1 << 14
_KEYS_PER_SAMPLE = 1 << 10
_BYTES_PER_RUN_KEY = 32  # What a thread holds while it works on one.
_TRIMS = 16  # How often the runs give back the disk that they no longer need.


def rows_bytes(rows: int, arcs: int) -> int:
    return 8 * rows + 4 * arcs


def disk_bytes(rows: int, arcs: int) -> int:
    """The most that sorting takes, its result included."""
    return 8 * rows + 8 * arcs + 4 * arcs // _TRIMS


def sort_into_rows(
    shop: Workshop,
    rows: int,
    parts: Sequence[_Part],
    keys_of: Callable[[_Part], Keys],
    arcs: int,
    activity: str,
) -> None:
    """Make the columns `offsets` and `neighbors` from the parts' keys, about `arcs` in all."""
    offsets = shop.column("offsets", np.int64)
    neighbors = shop.column("neighbors", np.int32)
    if shop.folder is None:
        keys = np.concatenate([np.empty(0, np.int64), *shop.team.collect(keys_of, parts, activity)])
        starts, targets = csr.unpack(keys, rows)
        offsets.put(0, starts)
        neighbors.put(0, targets)
        return
    csr.keep_temporaries_mapped()
    length = max(_LEAST_RUN, math.isqrt(arcs * _KEYS_PER_READ))
    threads = max(1, min(core_count(), memory_share() // 4 // (length * _BYTES_PER_RUN_KEY)))
    groups = slices(len(parts), max(1, len(parts) * length // max(arcs, 1)))
    paths = [shop.folder / f"run-{index}" for index in range(len(groups))]

    def write_run(index: int) -> int:
        return _Run.write(paths[index], np.concatenate([*map(keys_of, parts[groups[index]])]))

    lengths = shop.team.collect(write_run, range(len(groups)), activity, threads)
    with writing_in(shop.folder):
        runs = [_Run(path, count) for path, count in zip(paths, lengths, strict=True)]
        _merge(shop, runs, _cuts(runs, rows, length), offsets, neighbors, threads)
        for path in shop.team.share(paths):
            path.unlink()


def sort_in_memory(
    rows: int, parts: Sequence[slice], keys_of: Callable[[slice], Keys], arcs: int
) -> tuple[Keys, NDArray[np.int32]]:
    """Offsets and neighbours, from at most one key for each place in the parts of range(arcs).

    Each key is sorted only once, which is faster.
    """
    csr.keep_temporaries_mapped()
    keys, unused = np.empty(arcs, np.int64), rows << 32

    def fill(part: slice) -> None:
        found = keys_of(part)
        keys[part][: len(found)], keys[part][len(found) :] = found, unused

    list(in_order(fill, parts))
    stretches = [keys]
    while len(stretches) < core_count() and len(stretches[0]) > _LEAST_RUN // 8:
        stretches = [half for halves in in_order(_halves, stretches) for half in halves]
    list(in_order(np.ndarray.sort, stretches))
    return csr.rows_between(keys[: keys.searchsorted(unused)], 0, rows)


def _halves(keys: Keys) -> list[Keys]:
    """No key in the first is above one in the second."""
    keys.partition(len(keys) // 2)
    return np.split(keys, [len(keys) // 2])


class _Run:
    """A file of samples, and then of sorted keys from the greatest down, so that it can shrink."""

    def __init__(self, path: Path, length: int) -> None:
        self._path, self._length = path, length
        self.samples: Keys = np.fromfile(path, np.int64, -(-length // _KEYS_PER_SAMPLE))

    @staticmethod
    def write(path: Path, keys: Keys) -> int:
        keys.sort()
        keys = csr.drop_repeats(keys)  # Or one stretch would get all copies of an arc.
        samples = keys[::_KEYS_PER_SAMPLE]
        with writing_in(path.parent), path.open("wb") as file:
            write_at(file, 0, samples)
            for part in slices(len(keys), _LEAST_RUN):
                write_at(file, 8 * (len(samples) + part.start), keys[::-1][part])
        return len(keys)

    def _end_of(self, key: int) -> int:
        """A place in the file, beyond which all keys are below this one."""
        below = max(int(self.samples.searchsorted(key)) - 1, 0) * _KEYS_PER_SAMPLE
        return 8 * (len(self.samples) + self._length - below)

    def between(self, low: int, high: int) -> Keys:
        reach = min(int(self.samples.searchsorted(high)) * _KEYS_PER_SAMPLE, self._length)
        start = 8 * (len(self.samples) + self._length - reach)
        with self._path.open("rb", 0) as file:
            data = os.pread(file.fileno(), max(self._end_of(low) - start, 0), start)
        keys = np.frombuffer(data, np.int64)
        above = np.count_nonzero(keys[:_KEYS_PER_SAMPLE] >= high)
        return keys[above : len(keys) - np.count_nonzero(keys[-_KEYS_PER_SAMPLE:] < low)]

    def drop_below(self, key: int) -> None:
        os.truncate(self._path, self._end_of(key))


def _cuts(runs: list[_Run], rows: int, length: int) -> list[int]:
    """Between two of them lie about `length` keys at most, and no more rows than that."""
    samples = np.sort(np.concatenate([np.empty(0, np.int64), *(run.samples for run in runs)]))
    by_keys = samples[:: max(1, length // _KEYS_PER_SAMPLE)].tolist()
    return sorted({*by_keys, *range(0, rows << 32, length << 32), rows << 32})


def _merge(
    shop: Workshop,
    runs: list[_Run],
    cuts: list[int],
    offsets: Column,
    neighbors: Column,
    threads: int,
) -> None:
    """In each round the team sorts a few stretches, and then knows where they belong."""
    team, stretches = shop.team, list(pairwise(cuts))
    ready: dict[tuple[int, int], tuple[Keys, NDArray[np.int32]]] = {}

    def sort(stretch: tuple[int, int]) -> int:
        keys = np.concatenate([np.empty(0, np.int64), *(run.between(*stretch) for run in runs)])
        keys.sort()
        first, end = (-(-key >> 32) for key in stretch)
        ready[stretch] = csr.rows_between(keys, first, end)
        return len(ready[stretch][1])

    def write(stretch: tuple[int, int]) -> None:
        starts, targets = ready.pop(stretch)
        offsets.put(-(-stretch[0] >> 32), starts[:-1] + before[stretch])
        neighbors.put(before[stretch], targets)

    rounds = slices(len(stretches), team.size * min(team.gather("threads", threads)))
    arcs = 0
    with progress.counting("sorting", len(rounds)) as advance:
        for index, chosen in enumerate(stretches[each] for each in rounds):
            before = {}
            for stretch, count in zip(chosen, team.collect(sort, chosen), strict=True):
                before[stretch], arcs = arcs, arcs + count
            team.collect(write, chosen)
            if (index + 1) % -(-len(rounds) // _TRIMS) == 0:
                for run in team.share(runs):
                    run.drop_below(chosen[-1][1])
            advance(1)
    if team.rank == 0:
        offsets.put(cuts[-1] >> 32, [arcs])
