"""The .udg file: a graph's arrays as they lie in memory, so that opening it is one mapping.

Opening checks only the header. Each array is checked when it is first used, against a checksum
for every mebibyte, so a reader of one part need not touch the rest.
docs/reference/graphs.md has the layout.
"""

import json
import struct
import zlib
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages, progress
from updown.bulk.team import current_team
from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.graph import Graph
from updown.graphs.labels import Labels, label_array
from updown.graphs.limits import MAX_VERTICES
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.sources import Source
from updown.graphs.weights import Values

MAGIC = b"\x89UDG\r\n\x1a\n"
VERSION = 2  # It adds weights. A graph without them is written as version 1.

_HEADER = struct.Struct("<8sIIQQQ20x")  # magic, version, flags, vertices, arcs, bytes of labels
_HEADER_BYTES = _HEADER.size + 4  # Its checksum follows.
_DIRECTED, _JSON_LABELS, _WEIGHTED = 1, 2, 4
_FLAGS_BY_VERSION = {1: _DIRECTED | _JSON_LABELS, 2: _DIRECTED | _JSON_LABELS | _WEIGHTED}
_BLOCK_BYTES = pages.CHECKED_BYTES
_SECTIONS = ("offsets", "neighbours", "labels", "weights")


def least_bytes(graph: Graph) -> int:
    """Of its file, if the labels are integers."""
    arcs = graph.edges * (1 if graph.directed else 2)
    return 16 * graph.vertices + (12 if graph.weighted else 4) * arcs


def write(graph: Graph, stream: IO[bytes]) -> None:
    flags = _DIRECTED * graph.directed
    if graph.labels.dtype == object:
        flags |= _JSON_LABELS
        text = json.dumps(graph.labels.tolist(), separators=(",", ":")).encode()
        labels = np.frombuffer(text, np.uint8)
    else:
        labels = _bytes_of(graph.labels, "<i8")
    sections = [_bytes_of(graph.offsets, "<i8"), _bytes_of(graph.neighbors, "<i4"), labels]
    version = 1
    if graph.weighted and graph.weights is not None:
        version, flags = VERSION, flags | _WEIGHTED
        sections.append(_bytes_of(graph.weights, "<f8"))
    header = _HEADER.pack(MAGIC, version, flags, graph.vertices, len(graph.neighbors), len(labels))
    stream.write(header + zlib.crc32(header).to_bytes(4, "little"))
    with progress.counting("writing", sum(map(len, sections))) as advance:
        for section in sections:
            for piece in pages.walk(section):
                advance(stream.write(piece.data))
            stream.write(bytes(-len(section) % 8))
    for section in sections:
        stream.write(np.array(pages.known_checksums(section), "<u4").tobytes())


def read(source: Source, weights: bool = True) -> Graph:
    if len(source.start) < _HEADER_BYTES or not source.start.startswith(MAGIC):
        raise InputError(f"{source.name} is not a .udg graph, or its header is damaged")
    return _StoredGraph(source.name, source.mapped().data, weights)


def _bytes_of(array: NDArray[Any], dtype: str) -> NDArray[np.uint8]:
    return np.ascontiguousarray(array, dtype).view(np.uint8)


def _rises(array: NDArray[Any], compare: np.ufunc) -> bool:
    return all(compare(piece[1:], piece[:-1]).all() for piece in pages.walk(array, overlap=1))


def _imbalance(rows: Rows, vertices: int, directed: bool) -> int | None:
    """None unless the lists are in range, ascending and free of loops.

    Otherwise a hash of the arcs less that of their reverses, so a symmetric graph's sum is 0.
    """
    balance = 0
    for part in csr.steps(len(rows.targets)):
        with_next = slice(part.start, part.stop + 1)
        tails, heads = rows.sources[with_next], rows.targets[with_next]
        if heads.min() < 0 or heads.max() >= vertices or (heads == tails).any():
            return None
        if ((heads[1:] <= heads[:-1]) & (tails[1:] == tails[:-1])).any():
            return None
        if not directed:
            balance += csr.asymmetry(rows.sources[part], rows.targets[part])
    return balance


class _StoredGraph(Graph):
    def __init__(self, name: str, data: memoryview, weights: bool) -> None:
        self._name, self._team = name, current_team()
        _, version, self._flags, self._vertices, self._arcs, label_bytes = _HEADER.unpack_from(data)
        checksum = int.from_bytes(data[_HEADER.size : _HEADER_BYTES], "little")
        self._require(zlib.crc32(data[: _HEADER.size]) == checksum, "the header fails its checksum")
        if self._flags > _FLAGS_BY_VERSION.get(version, -1):
            raise InputError(
                f"{name} is a .udg file of version {version} with flags {self._flags}, which this"
                f" release cannot read (it reads up to version {VERSION}); upgrade updown-sim"
            )
        self._directed = bool(self._flags & _DIRECTED)
        self._require(self._vertices <= MAX_VERTICES, "there are too many vertices")
        has_weights = bool(self._flags & _WEIGHTED)
        sizes = [
            8 * (self._vertices + 1),
            4 * self._arcs,
            label_bytes,
            8 * self._arcs * has_weights,
        ]
        self._sections = self._divide(data, sizes)
        self._weights = self._read_weights if has_weights and weights else None

    def __reduce__(self) -> tuple[Any, ...]:
        """A mapping cannot be sent to another process, but its arrays can."""
        return Graph, (self.offsets, self.neighbors, self.labels, self.directed, self.weights)

    def _require(self, holds: bool | np.bool_, cause: str) -> None:
        if not holds:
            raise InputError(f"{self._name} is damaged: {cause}")

    def _divide(
        self, data: memoryview, sizes: list[int]
    ) -> dict[str, tuple[memoryview, memoryview]]:
        """Each section's bytes and checksums."""
        start, table = _HEADER_BYTES, _HEADER_BYTES + sum(size + -size % 8 for size in sizes)
        sections = {}
        for name, size in zip(_SECTIONS, sizes, strict=True):
            table_bytes = 4 * -(-size // _BLOCK_BYTES)
            sections[name] = data[start : start + size], data[table : table + table_bytes]
            start, table = start + size + -size % 8, table + table_bytes
        self._require(table == len(data), f"it has {len(data):,} bytes instead of {table:,}")
        return sections

    def _section(self, name: str) -> memoryview:
        section, table = self._sections[name]
        data = np.frombuffer(section, np.uint8)
        found = pages.checksums(data, self._team, f"verifying the {name}")
        self._require(
            found == np.frombuffer(table, "<u4").tolist(), f"the {name} fail their checksum"
        )
        pages.remember_checksums(data, found)
        return section

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        offsets = np.frombuffer(self._section("offsets"), "<i8")
        spans = offsets[0] == 0 and offsets[-1] == self._arcs
        self._require(spans and _rises(offsets, np.greater_equal), "the offsets are out of order")
        return offsets

    @cached_property
    def neighbors(self) -> NDArray[np.int32]:
        neighbors = np.frombuffer(self._section("neighbours"), "<i4")
        found = Pieces(self.offsets, neighbors).collect(
            lambda rows: _imbalance(rows, self.vertices, self.directed),
            "verifying the graph",
            self._team,
        )
        simple = None not in found and sum(filter(None, found)) % (1 << 64) == 0
        self._require(simple, "the neighbour lists are not those of a simple graph")
        return neighbors

    @cached_property
    def labels(self) -> Labels:
        section = self._section("labels")
        if self._flags & _JSON_LABELS:
            labels = self._parse_labels(section)
        else:
            labels = np.frombuffer(section, "<i8", count=len(section) // 8)
        ordered = len(labels) == self._vertices and _rises(labels, np.greater)
        self._require(ordered, "the labels are not one for each vertex, in order")
        return labels

    def _read_weights(self) -> Values:
        weights = np.frombuffer(self._section("weights"), "<f8")
        are_finite = all(np.isfinite(piece).all() for piece in pages.walk(weights))
        self._require(are_finite, "a weight is not a finite number")
        return weights

    def _parse_labels(self, section: memoryview) -> Labels:
        try:
            values = json.loads(bytes(section))
        except (ValueError, RecursionError):
            values = None
        valid = isinstance(values, list) and set(map(type, values)) in ({int}, {str})
        self._require(valid, "the labels are not a list of integers or of strings")
        labels = label_array(values)
        labels.flags.writeable = False
        return labels
