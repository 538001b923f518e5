"""Shares pieces of work among host threads, and among ranks.

NumPy, SciPy and zlib let go of Python's lock while they work, so threads are enough.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from updown import ranks
from updown.bulk import progress
from updown.bulk.resources import core_count, return_freed_memory

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_ITEMS_EXCHANGED = 1 << 18


def slices(count: int, step: int) -> list[slice]:
    """They cover range(count)."""
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def in_order(
    function: Callable[[_Item], _Result],
    items: Sequence[_Item],
    activity: str | None = None,
    threads: int | None = None,
) -> Iterator[_Result]:
    """Like `map`, on all cores. Only a few results are made before they are taken."""
    threads = min(threads or core_count(), len(items))
    with progress.counting(activity if len(items) > 1 else None, len(items)) as advance:
        if threads <= 1:
            for item in items:
                yield function(item)
                advance(1)
            return
        pending: deque[Future[_Result]] = deque()
        pool = ThreadPoolExecutor(threads)
        try:
            for item in items:
                pending.append(pool.submit(function, item))
                if len(pending) > 2 * threads:
                    yield pending.popleft().result()
                    advance(1)
            while pending:
                yield pending.popleft().result()
                advance(1)
        finally:
            pool.shutdown(cancel_futures=True)
    if activity:
        return_freed_memory()


@dataclass(frozen=True)
class Team:
    """The ranks that do one piece of work together. All of them make the same calls of it."""

    rank: int = 0
    size: int = 1

    def gather(self, topic: str, value: Any) -> list[Any]:
        """Every member's value, which is anything that JSON can hold."""
        return ranks.gather(topic, value) if self.size > 1 else [value]

    def failing_together(self, topic: str) -> AbstractContextManager[None]:
        return ranks.failing_together(topic) if self.size > 1 else nullcontext()

    def share(self, items: Sequence[_Item]) -> Sequence[_Item]:
        """This member's run of the items."""
        count = len(items)
        return items[count * self.rank // self.size : count * (self.rank + 1) // self.size]

    def collect(
        self,
        function: Callable[[_Item], _Result],
        items: Sequence[_Item],
        activity: str | None = None,
        threads: int | None = None,
    ) -> list[_Result]:
        """The results for all items, which JSON must be able to hold. Each member does a share."""
        with self.failing_together("shared work"):
            own = list(in_order(function, self.share(items), activity, threads))
        return [result for theirs in self.gather("results", own) for result in theirs]

    def versions(self, array: NDArray[Any]) -> Iterator[tuple[slice, list[NDArray[Any]]]]:
        """Piece by piece, what each member has in its own array of this length and type."""
        if self.size == 1:
            return
        assert ranks.job
        for part in slices(len(array), _ITEMS_EXCHANGED):
            parcels = ranks.job.link.exchange("an array", [array[part].tobytes()])
            yield part, [np.frombuffer(parcel, array.dtype) for parcel in parcels]

    def add_up(self, array: NDArray[Any]) -> None:
        """Give every member the sum of all members' arrays."""
        for part, versions in self.versions(array):
            array[part] = sum(versions[1:], versions[0])


ALONE = Team()

_current: ContextVar[Team] = ContextVar("team", default=ALONE)


def current_team() -> Team:
    return _current.get()


@contextmanager
def working_together() -> Iterator[None]:
    """For a block that all ranks are known to run alike, so that they can share its large work."""
    token = _current.set(Team(ranks.rank(), ranks.count()))
    try:
        yield
    finally:
        _current.reset(token)
