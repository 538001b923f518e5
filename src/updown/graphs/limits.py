"""Sizes that are refused before anything is allocated for them."""

import os
from contextlib import suppress
from functools import cache
from pathlib import Path

from updown.errors import InputError

MAX_VERTICES = (1 << 31) - 1

# Upper estimates of the peak while a graph is built.
_BYTES_PER_VERTEX = 32
_BYTES_PER_EDGE = 48

_CONTAINER_LIMITS = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"]


@cache
def memory_bytes() -> int:
    """The memory of this computer, or of the container if that is less."""
    sizes = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    for name in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(name).read_text()))
    return min(sizes)


def require_room(what: str, vertices: int, edges: int) -> None:
    """Refuse a graph that cannot be built here."""
    if vertices > MAX_VERTICES:
        raise InputError(f"{what}: {vertices:,} vertices exceed the limit of {MAX_VERTICES:,}")
    needed, present = vertices * _BYTES_PER_VERTEX + edges * _BYTES_PER_EDGE, memory_bytes()
    if needed > present:
        raise InputError(
            f"{what}: {vertices:,} vertices and {edges:,} edges need about {needed / 2**30:,.1f}"
            f" GiB of memory, and there are {present / 2**30:.1f} GiB"
        )
