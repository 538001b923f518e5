"""How records, vertices and edges lie in DRAM. It mirrors graph.udwh."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

ATTRIBUTES = 4
DECLARES_VERTEX, HAS_EDGE, MALFORMED = 1, 2, 4  # A record's flags.
REVERSED = 64  # Added to the type of an edge's reversed copy.
UNDECLARED = 1 << 62  # The `record` of a vertex that only edges name.
EDGE_KEY_STEP = 0x9E3779B97F4A7C15

_ATTRIBUTES = [("attributes", "<u8", (ATTRIBUTES,))]
_WORDS = [*_ATTRIBUTES, ("present", "<u8"), ("record", "<u8")]

# Bit i of `present` says that attribute i was filled; otherwise it is 0.
RECORD = np.dtype(
    [
        *((name, "u1") for name in ("type", "source_type", "target_type", "edge_type", "present")),
        ("flags", "u1"),
        ("unused", "<u2"),
        ("number", "<u8"),  # In file order, from 0.
        ("source", "<u8"),  # Also the vertex that the record declares.
        ("target", "<u8"),
        *_ATTRIBUTES,
    ]
)
VERTEX = np.dtype([("id", "<u8"), ("type", "<u8"), *_WORDS])
EDGE = np.dtype([("source", "<u8"), ("target", "<u8"), ("type", "<u8"), *_WORDS])

Rows = NDArray[np.void]


class GraphRows(NamedTuple):
    """`vertices` ascend by ID, and `edges` by record and then by type."""

    vertices: Rows
    edges: Rows


def in_order(vertices: Rows, edges: Rows) -> GraphRows:
    return GraphRows(
        vertices[np.argsort(vertices["id"])], edges[np.lexsort((edges["type"], edges["record"]))]
    )
