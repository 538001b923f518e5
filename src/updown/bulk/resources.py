"""The cores and the memory of the host computer."""

import ctypes
import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from updown import ranks

MAX_THREADS = 256

_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


def core_count() -> int:
    """The cores are divided among the ranks that share them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    share = (cores or 1) // (ranks.job.ranks_on_cores if ranks.job else 1)
    return min(share or 1, MAX_THREADS)


@cache
def memory_bytes() -> int:
    """The memory of this computer, or of the container if that is less."""
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(name).read_text()))
    return min(sizes)


def memory_share() -> int:
    """Like the cores, the memory is divided among the ranks that share it."""
    return memory_bytes() // (ranks.job.ranks_on_host if ranks.job else 1)


def return_freed_memory() -> None:
    """glibc keeps what each thread has freed, where it would add to the next phase's peak."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def gibibytes(size: float) -> str:
    return f"{size / 2**30:,.1f} GiB" if size >= 2**30 else f"{size / 2**20:,.0f} MiB"
