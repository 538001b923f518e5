"""The UpDown authors' pair of files, both of little-endian 64-bit words.

NAME_gv.bin has the vertex count, then a degree, an ID and an unused word for each vertex.
NAME_nl.bin has the total of the degrees, then the IDs in every neighbour list, in order.
"""

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.formats.edges import Collector, Edges, interleave
from updown.graphs.labels import find, number
from updown.graphs.limits import require_room
from updown.graphs.pieces import Pieces, Rows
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
    require_room(source.name, len(ids))
    if ((degrees < 0) | (degrees > len(neighbors))).any() or degrees.sum() != len(neighbors):
        raise InputError(
            f"{gv.name}: the degrees do not sum to the {len(neighbors):,} neighbours in {nl.name}"
        )
    labels, vertices = number(ids)
    if len(labels) < len(ids):
        raise InputError(f"{gv.name}: ID {labels[np.bincount(vertices).argmax()]} is listed twice")

    def ends_of(rows: Rows) -> csr.Integers:
        targets, absent = find(labels, rows.targets)
        if absent is not None:
            word = rows.arcs.start + absent
            raise InputError(f"{nl.name}, word {word + 1}: {neighbors[word]} is no ID in {gv.name}")
        return interleave(rows.spread(vertices[rows.vertices]), targets)

    collector = Collector()
    for ends in Pieces(np.concatenate([[0], np.cumsum(degrees)]), neighbors).in_order(ends_of):
        collector.add(ends)
    return Edges(labels, collector.take())


def _records(source: Source, words: int, what: str) -> NDArray[np.int64]:
    data = source.mapped()
    count = int.from_bytes(data[:8].tobytes(), "little")
    if len(data) != (size := 8 + 8 * words * count):
        raise InputError(
            f"{source.name}: {count:,} {what} are declared, which take {size:,} bytes,"
            f" but the file has {len(data):,}"
        )
    return data[8:].view("<i8").reshape(count, words)
