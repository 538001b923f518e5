"""The .udg file: a graph's arrays as they lie in memory, so that opening it is one mapping.

Opening checks only the header. Each array is checked when it is first used, against a checksum
for every mebibyte, so a reader of one part need not touch the rest. docs/graphs.md has the layout.
"""

import json
import mmap
import struct
import zlib
from collections.abc import Iterator
from functools import cached_property
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.graph import Graph
from updown.graphs.labels import Labels, label_array
from updown.graphs.limits import MAX_VERTICES
from updown.graphs.sources import Source

MAGIC = b"\x89UDG\r\n\x1a\n"
VERSION = 1

_HEADER = struct.Struct("<8sIIQQQ20x")  # magic, version, flags, vertices, arcs, bytes of labels
_HEADER_BYTES = _HEADER.size + 4  # Its checksum follows.
_DIRECTED, _JSON_LABELS = 1, 2
_BLOCK_BYTES = 1 << 20
_SECTIONS = ("offsets", "neighbours", "labels")


def write(graph: Graph, stream: IO[bytes]) -> None:
    flags = _DIRECTED * graph.directed
    if graph.labels.dtype == object:
        flags |= _JSON_LABELS
        labels = memoryview(json.dumps(graph.labels.tolist(), separators=(",", ":")).encode())
    else:
        labels = _bytes_of(graph.labels, "<i8")
    sections = [_bytes_of(graph.offsets, "<i8"), _bytes_of(graph.neighbors, "<i4"), labels]
    header = _HEADER.pack(MAGIC, VERSION, flags, graph.vertices, len(graph.neighbors), len(labels))
    stream.write(header + zlib.crc32(header).to_bytes(4, "little"))
    for section in sections:
        stream.write(section)
        stream.write(bytes(-len(section) % 8))
    for section in sections:
        stream.write(np.array(list(_checksums(section)), "<u4").tobytes())


def read(source: Source) -> Graph:
    if len(source.start) < _HEADER_BYTES or not source.start.startswith(MAGIC):
        raise InputError(f"{source.name} is not a .udg graph, or its header is damaged")
    if source.path is None:
        return _StoredGraph(source.name, memoryview(source.read()))
    with source.open() as stream:
        mapping = mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ)
    return _StoredGraph(source.name, memoryview(mapping))


def _bytes_of(array: NDArray[Any], dtype: str) -> memoryview:
    return np.ascontiguousarray(array, dtype).view(np.uint8).data


def _checksums(section: memoryview) -> Iterator[int]:
    for start in range(0, len(section), _BLOCK_BYTES):
        yield zlib.crc32(section[start : start + _BLOCK_BYTES])


class _StoredGraph(Graph):
    def __init__(self, name: str, data: memoryview) -> None:
        self._name = name
        _, version, self._flags, self._vertices, self._arcs, label_bytes = _HEADER.unpack_from(data)
        checksum = int.from_bytes(data[_HEADER.size : _HEADER_BYTES], "little")
        self._require(zlib.crc32(data[: _HEADER.size]) == checksum, "the header fails its checksum")
        if version != VERSION or self._flags > _DIRECTED | _JSON_LABELS:
            raise InputError(
                f"{name} is a .udg file of version {version} with flags {self._flags}, which this"
                f" release cannot read (it reads version {VERSION}); upgrade updown-sim"
            )
        self._directed = bool(self._flags & _DIRECTED)
        self._require(self._vertices <= MAX_VERTICES, "there are too many vertices")
        self._sections = self._divide(data, [8 * (self._vertices + 1), 4 * self._arcs, label_bytes])

    def __reduce__(self) -> tuple[Any, ...]:
        """A mapping cannot be sent to another process, but its arrays can."""
        return Graph, (self.offsets, self.neighbors, self.labels, self.directed)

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
        intact = list(_checksums(section)) == np.frombuffer(table, "<u4").tolist()
        self._require(intact, f"the {name} fail their checksum")
        return section

    @cached_property
    def offsets(self) -> NDArray[np.int64]:
        offsets = np.frombuffer(self._section("offsets"), "<i8")
        spans = offsets[0] == 0 and offsets[-1] == self._arcs
        self._require(spans and (offsets[1:] >= offsets[:-1]).all(), "the offsets are out of order")
        return offsets

    @cached_property
    def neighbors(self) -> NDArray[np.int32]:
        neighbors = np.frombuffer(self._section("neighbours"), "<i4")
        simple = csr.is_simple(self.offsets, neighbors, directed=self.directed)
        self._require(simple, "the neighbour lists are not those of a simple graph")
        return neighbors

    @cached_property
    def labels(self) -> Labels:
        section = self._section("labels")
        if self._flags & _JSON_LABELS:
            labels = self._parse_labels(section)
        else:
            labels = np.frombuffer(section, "<i8", count=len(section) // 8)
        ordered = len(labels) == self._vertices and (labels[1:] > labels[:-1]).all()
        self._require(ordered, "the labels are not one for each vertex, in order")
        return labels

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
