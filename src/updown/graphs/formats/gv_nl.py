"""The UpDown authors' pair of files, both of little-endian 64-bit words.

NAME_gv.bin has the vertex count, then a degree, an ID and an unused word for each vertex.
NAME_nl.bin has the total of the degrees, then the IDs in every neighbour list, in order.
"""

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs.formats.edges import Edges, interleave
from updown.graphs.labels import find, number
from updown.graphs.limits import require_room
from updown.graphs.sources import Source

_SUFFIXES = ("_gv.bin", "_nl.bin")


def is_named(source: Source) -> bool:
    return source.filename.endswith(_SUFFIXES)


def read(source: Source) -> Edges:
    stem = source.filename[: -len(_SUFFIXES[0])]
    gv, nl = (source.sibling(stem + suffix) if is_named(source) else None for suffix in _SUFFIXES)
    if gv is None or nl is None:
        raise InputError(
            f"{source.name}: this format needs NAME_gv.bin and NAME_nl.bin side by side"
        )
    degrees, ids, _ = _records(gv, 3, "vertices").T
    neighbors = _records(nl, 1, "neighbours").reshape(-1)
    require_room(source.name, len(ids), len(neighbors))
    if ((degrees < 0) | (degrees > len(neighbors))).any() or degrees.sum() != len(neighbors):
        raise InputError(
            f"{gv.name}: the degrees do not sum to the {len(neighbors):,} neighbours in {nl.name}"
        )
    labels, vertices = number(ids)
    if len(labels) < len(ids):
        raise InputError(f"{gv.name}: ID {labels[np.bincount(vertices).argmax()]} is listed twice")
    targets, absent = find(labels, neighbors)
    if absent is not None:
        raise InputError(f"{nl.name}, word {absent + 1}: {neighbors[absent]} is no ID in {gv.name}")
    return Edges(labels, interleave(np.repeat(vertices, degrees), targets).astype(np.int32))


def _records(source: Source, words: int, what: str) -> NDArray[np.int64]:
    data = source.read()
    count = int.from_bytes(data[:8], "little")
    if len(data) != (size := 8 + 8 * words * count):
        raise InputError(
            f"{source.name}: {count:,} {what} are declared, which take {size:,} bytes,"
            f" but the file has {len(data):,}"
        )
    return np.frombuffer(data, "<i8", offset=8).reshape(count, words)
