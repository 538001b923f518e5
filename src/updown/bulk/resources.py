"""The cores and the memory of the host computer."""

import ctypes
import os
from contextlib import suppress
from functools import cache

from updown import ranks
from updown.bulk import cgroups

MAX_THREADS = 256

_core_limit = cache(cgroups.core_limit)


def core_count() -> int:
    """The cores, and any limit on processor time, are divided among the ranks that share them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    share = (cores or 1) // (ranks.job.ranks_on_cores if ranks.job else 1)
    if limit := _core_limit():
        share = min(share, limit // (ranks.job.ranks_on_host if ranks.job else 1))
    return min(share or 1, MAX_THREADS)


@cache
def memory_bytes() -> int:
    """The memory of this computer, or of the container or batch job if that is less."""
    present = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(present, cgroups.memory_limit() or present)


def memory_share() -> int:
    """Like the cores, the memory is divided among the ranks that share it."""
    return memory_bytes() // (ranks.job.ranks_on_host if ranks.job else 1)


def return_freed_memory() -> None:
    """glibc keeps what each thread has freed, where it would add to the next phase's peak."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def gibibytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"
