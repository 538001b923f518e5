"""Reads any of the layouts, which the files' sizes tell apart. A split vertex becomes one again."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.formats.edges import Collector, Edges, interleave
from updown.graphs.formats.gv_nl.layouts import (
    LAYOUTS,
    LIST_SUFFIX,
    ORIGINAL_LIST_SUFFIX,
    VERTEX_SUFFIX,
    WORD,
    Count,
    Field,
    Layout,
)
from updown.graphs.labels import find, number
from updown.graphs.limits import require_room
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.sources import Source

_ONE_FILE = LAYOUTS["push-pull"]
_PAIRS = [layout for layout in LAYOUTS.values() if layout is not _ONE_FILE]


class _File:
    def __init__(self, source: Source) -> None:
        self.name, self._data = source.name, source.mapped()
        self.size = len(self._data)

    def counts(self, header: tuple[Count, ...]) -> dict[Count, int]:
        return {
            name: int.from_bytes(self._data[8 * at : 8 * at + 8].tobytes(), "little")
            for at, name in enumerate(header)
        }

    def words(self, first: int) -> NDArray[np.int64]:
        return self._data[8 * first :].view(WORD)


@dataclass(frozen=True)
class _Contents:
    layout: Layout
    records: NDArray[np.int64]
    lists: NDArray[np.int64]
    arcs: int  # As declared.
    vertex_file: str
    list_file: str

    def field(self, name: Field) -> NDArray[np.int64]:
        return self.records[:, self.layout.record.index(name)]


def is_named(source: Source) -> bool:
    return source.filename.endswith((VERTEX_SUFFIX, LIST_SUFFIX))


def is_one_file(source: Source) -> bool:
    """Its first record has the ID 0, and a distance that is not yet known."""
    start = source.start
    return (start[40:48] == bytes(8) and start[56:64] == b"\xff" * 8) or start == bytes(24)


def read(source: Source) -> Edges:
    if is_named(source):
        return _edges(_pair(*_partners(source)))
    if not is_one_file(source):
        raise _lacking_partner(source)
    return _edges(_one_file(_File(source)))


def _lacking_partner(source: Source) -> InputError:
    return InputError(f"{source.name}: this format needs NAME_gv.bin and NAME_nl.bin side by side")


def _partners(source: Source) -> tuple[_File, _File]:
    for suffix in (VERTEX_SUFFIX, LIST_SUFFIX, ORIGINAL_LIST_SUFFIX):
        if source.filename.endswith(suffix):
            stem = source.filename.removesuffix(suffix)
            gv, nl = source.sibling(stem + VERTEX_SUFFIX), source.sibling(stem + LIST_SUFFIX)
            if gv and nl:
                return _File(gv), _File(nl)
    raise _lacking_partner(source)


def _record_bytes(file: _File, layout: Layout) -> int:
    """With the header."""
    records = file.counts(layout.vertex_header)["records"]
    return 8 * (len(layout.vertex_header) + records * len(layout.record))


def _list_bytes(file: _File, layout: Layout) -> int:
    header = layout.list_header or ()
    return 8 * (len(header) + file.counts(header)["words"])


def _wrong_size(file: _File, declared: str, size: int) -> InputError:
    return InputError(
        f"{file.name}: {declared} are declared, which take {size:,} bytes,"
        f" but the file has {file.size:,}"
    )


def _one_file(file: _File) -> _Contents:
    counts = file.counts(_ONE_FILE.vertex_header)
    records, arcs = counts["records"], counts["words"]
    if (size := _record_bytes(file, _ONE_FILE) + 8 * arcs) != file.size:
        raise _wrong_size(file, f"{records:,} vertices and {arcs:,} neighbours", size)
    width = len(_ONE_FILE.record)
    table, lists = np.split(file.words(len(counts)), [records * width])
    return _Contents(_ONE_FILE, table.reshape(-1, width), lists, arcs, file.name, file.name)


def _pair(gv: _File, nl: _File) -> _Contents:
    fitting = [layout for layout in _PAIRS if _record_bytes(gv, layout) == gv.size]
    if not fitting:
        raise InputError(
            f"{gv.name}: {gv.counts(('vertices',))['vertices']:,} vertices are declared, but in no"
            f" layout do they take the file's {gv.size:,} bytes; it may be cut short"
        )
    # The first is right: a list file with one count may seem to have two, but never the reverse.
    layout = next((each for each in fitting if _list_bytes(nl, each) == nl.size), fitting[0])
    counts = gv.counts(layout.vertex_header) | nl.counts(layout.list_header or ())
    if (size := _list_bytes(nl, layout)) != nl.size:
        raise _wrong_size(nl, f"{counts['words']:,} words of neighbours", size)
    records = gv.words(len(layout.vertex_header)).reshape(-1, len(layout.record))
    arcs = counts.get("arcs", counts["words"])
    if layout is LAYOUTS["triangles"] and 0 < arcs == 2 * int(records[:, 0].sum()):
        layout, arcs = LAYOUTS["ktruss"], arcs // 2
    lists = nl.words(len(layout.list_header or ()))
    return _Contents(layout, records, lists, arcs, gv.name, nl.name)


def _list_places(contents: _Contents) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The arcs before each list and then their total, and the word at which each list starts."""
    layout, words, degrees = contents.layout, len(contents.lists), contents.field("degree")
    offsets = np.concatenate([[0], np.cumsum(degrees)])
    # FastSim3's generator counts the arcs on several threads without a lock.
    fits = offsets[-1] == contents.arcs or layout.parts == "appended"
    if ((degrees < 0) | (degrees > words)).any() or offsets[-1] > words or not fits:
        raise InputError(
            f"{contents.vertex_file}: the degrees do not sum to the {contents.arcs:,} neighbours"
            f" in {contents.list_file}"
        )
    if "offset" not in layout.record:
        return offsets, offsets[:-1] * layout.stride
    starts = np.array(contents.field("offset"))
    if (outside := (starts < 0) | (starts > words - degrees)).any():
        raise InputError(
            f"{contents.vertex_file}, record {outside.argmax() + 1}: its list is not within the"
            f" {words:,} words of {contents.list_file}"
        )
    return offsets, starts


def _edges(contents: _Contents) -> Edges:
    layout, lists, gv = contents.layout, contents.lists, contents.vertex_file
    require_room(gv, len(contents.records))
    offsets, starts = _list_places(contents)
    ids, ranks = number(contents.field("id"))
    if len(ids) < len(ranks):
        raise InputError(f"{gv}: ID {ids[np.bincount(ranks).argmax()]} is listed twice")
    labels, vertices = (ids, ranks) if layout.parts == "none" else number(contents.field("vertex"))
    vertices_by_id = np.empty_like(vertices)
    vertices_by_id[ranks] = vertices

    def ends_of(rows: Rows) -> csr.Integers:
        within = np.arange(rows.offsets[-1]) - rows.spread(rows.offsets[:-1])
        places = rows.spread(starts[rows.vertices]) + within * layout.stride
        targets, absent = find(ids, lists[places])
        if absent is not None:
            word = places[absent]
            raise InputError(
                f"{contents.list_file}, word {word + 1}: {lists[word]} is no ID in {gv}"
            )
        if len(places):
            pages.let_go(lists[places[0] : places[-1]])
        return interleave(rows.spread(vertices[rows.vertices]), vertices_by_id[targets])

    collector = Collector()
    for ends in Pieces(offsets, lists).in_order(ends_of):
        collector.add(ends)
    return Edges(labels, collector.take(), symmetric=layout.order == "oriented")
