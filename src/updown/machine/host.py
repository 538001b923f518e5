"""What the host computer offers, and what we have used of it."""

import contextlib
import os
import resource
import sys
from pathlib import Path

from updown import ranks

MAX_THREADS = 256

# Simulated state may take this share of memory; Python, the input and the check need the rest.
_MEMORY_SHARE = 0.85
_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


def core_count() -> int:
    """Like the memory, the cores are divided among the ranks that share them."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    share = (cores or 1) // (ranks.job.ranks_on_cores if ranks.job else 1)
    return min(share or 1, MAX_THREADS)


def memory_limit() -> int:
    available = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    for path in _CONTAINER_LIMITS:
        with contextlib.suppress(OSError, ValueError):
            available = min(available, int(Path(path).read_text()))
    return int(available * _MEMORY_SHARE) // (ranks.job.ranks_on_host if ranks.job else 1)


def peak_bytes() -> int:
    """Of several ranks, the largest."""
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return int(max(ranks.gather("memory", peak)))
