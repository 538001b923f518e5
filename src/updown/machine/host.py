"""What a simulation may use of the host computer, and what we have used of it."""

import resource
import sys

from updown import ranks
from updown.bulk.resources import MAX_THREADS, core_count, memory_share

__all__ = ["MAX_THREADS", "core_count", "memory_limit", "peak_bytes"]

# Simulated state may take this share of memory; Python, the input and the check need the rest.
_MEMORY_SHARE = 0.85


def memory_limit() -> int:
    return int(memory_share() * _MEMORY_SHARE)


def peak_bytes() -> int:
    """Of several ranks, the largest."""
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    return int(max(ranks.gather("memory", peak)))
