"""Sizes that are refused before anything is allocated for them."""

from updown.bulk.resources import memory_bytes
from updown.errors import InputError

MAX_VERTICES = (1 << 31) - 1
MAX_DOCUMENT_BYTES = 256 << 20  # For the formats that are parsed whole.
MAX_NESTING = 100

# Upper estimates of the peak while a graph is built. Only some ways to build one hold its edges.
_BYTES_PER_VERTEX = 32
_BYTES_PER_EDGE = 48


def require_room(what: str, vertices: int, edges: int = 0) -> None:
    """Refuse a graph that cannot be built here, with this many edges held in memory."""
    if vertices > MAX_VERTICES:
        raise InputError(f"{what}: {vertices:,} vertices exceed the limit of {MAX_VERTICES:,}")
    needed, present = vertices * _BYTES_PER_VERTEX + edges * _BYTES_PER_EDGE, memory_bytes()
    if needed > present:
        size = f"{vertices:,} vertices" + f" and {edges:,} edges" * bool(edges)
        raise InputError(
            f"{what}: {size} need about {needed / 2**30:,.1f}"
            f" GiB of memory, and there are {present / 2**30:.1f} GiB"
        )
