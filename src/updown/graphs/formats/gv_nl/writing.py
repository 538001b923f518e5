"""Writes a graph in one of the layouts, for the authors' own applications to run on."""

from collections.abc import Callable
from contextlib import ExitStack
from numbers import Integral
from pathlib import Path
from typing import IO

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.files import open_atomically, require_space
from updown.graphs import csr, rearranging, transforms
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
from updown.graphs.formats.gv_nl.splitting import Split
from updown.graphs.graph import Graph
from updown.graphs.pieces import Pieces
from updown.graphs.wording import quoted

_Note = Callable[[str], None]

_PADDED_TO = 8
_MOST_LABELS = 1 << 31  # Their driver makes a record for every number up to the largest label.


def paths_for(path: Path, name: str | None, max_degree: int | None) -> list[Path]:
    """All the files that are written for this one. Refuses choices that do not go together."""
    if name not in LAYOUTS:
        cause = f"{path} needs a layout" if name is None else f"there is no layout {quoted(name)}"
        raise InputError(f"{cause}; give `graph convert` a --layout of {', '.join(LAYOUTS)}")
    layout = LAYOUTS[name]
    if max_degree is not None:
        if layout.parts == "none":
            splitting = (each for each, other in LAYOUTS.items() if other.parts != "none")
            raise InputError(f"--max-degree is for {', '.join(splitting)}, not for {name}")
        if isinstance(max_degree, bool) or not isinstance(max_degree, Integral) or max_degree < 1:
            raise InputError(f"--max-degree is a whole number from 1 up, not {max_degree!r:.40}")
    if layout.list_header is None:
        if path.suffix != ".bin" or path.name.endswith((VERTEX_SUFFIX, LIST_SUFFIX)):
            raise InputError(f"the {name} layout is one file: name it NAME.bin, not {path}")
        return [path]
    if not path.name.endswith(VERTEX_SUFFIX):
        raise InputError(f"the {name} layout is several files: name NAME_gv.bin, not {path}")
    more = {
        "transpose": [f"_T{VERTEX_SUFFIX}", f"_T{LIST_SUFFIX}"],
        "original lists": [ORIGINAL_LIST_SUFFIX],
    }
    stem = path.name.removesuffix(VERTEX_SUFFIX)
    return [
        path,
        *(path.with_name(stem + end) for end in [LIST_SUFFIX, *more.get(layout.also, [])]),
    ]


def write(graph: Graph, path: Path, name: str | None, max_degree: int | None, note: _Note) -> None:
    paths = paths_for(path, name, max_degree)
    layout = LAYOUTS[str(name)]
    if graph.weighted:
        note("left out the weights, for which the layout has no place")
    if graph.directed and not layout.directed:
        note(f"dropped the direction of the edges, since the {name} layout is undirected")
        graph = graph.undirected()
    labels = _stored_labels(graph, layout, note)
    rows = _rows(graph, layout)
    require_space(path, 8 * (rows.vertices * len(layout.record) + len(rows.neighbors)))
    with ExitStack() as stack:  # No file is replaced until all are written.
        streams = [stack.enter_context(open_atomically(each)) for each in paths]
        if layout.also == "transpose":
            reverse = Pieces(*rearranging.transposed(rows)) if graph.directed else rows
            _write_files(layout, Split(reverse, layout, None), labels, *streams[2:])
            del streams[2:]
        _write_files(layout, Split(rows, layout, max_degree), labels, *streams)


def _stored_labels(graph: Graph, layout: Layout, note: _Note) -> NDArray[np.int64]:
    labels, numbers = graph.labels, np.arange(graph.vertices)
    keeps_labels = layout.parts == "in place" and labels.dtype == np.int64
    if keeps_labels and ((labels >= 0) & (labels < _MOST_LABELS)).all():
        return labels
    if layout.order != "given":
        note("numbered the vertices from 0 by falling degree")
    elif not np.array_equal(labels, numbers):
        note("numbered the vertices from 0; .udg keeps the labels")
    return numbers


def _rows(graph: Graph, layout: Layout) -> Pieces:
    if layout.order == "oriented":
        return Pieces(*transforms.oriented_lists(graph))
    if layout.order == "by degree":
        return Pieces(*transforms.renumber_by_degree(graph))
    return transforms.pieces_of(graph)


def _write_files(
    layout: Layout, split: Split, labels: NDArray[np.int64], *streams: IO[bytes]
) -> None:
    """The streams take the records; the lists, if those are apart; and any original lists."""
    vertex_stream, *list_streams = streams
    lengths = _list_words(layout, split.degrees)
    counts: dict[Count, int] = {
        "vertices": int(labels.max(initial=-1)) + 1,
        "records": len(lengths),
        "arcs": int(split.degrees.sum()),
        "words": int(lengths.sum()),
    }
    vertex_stream.write(np.array([counts[each] for each in layout.vertex_header], WORD).data)
    _write_records(layout, split, labels, lengths, vertex_stream)
    for stream in list_streams:
        stream.write(np.array([counts[each] for each in layout.list_header or ()], WORD).data)
    for degrees, *forms in split.lists():
        room = _list_words(layout, degrees)
        gaps = np.cumsum(room) - room - layout.stride * (np.cumsum(degrees) - degrees)
        places = np.repeat(gaps, degrees) + layout.stride * np.arange(degrees.sum())
        words = np.full(room.sum(), layout.padding or 0, WORD)
        for stream, targets in zip(list_streams or [vertex_stream], forms, strict=False):
            words[places] = targets
            stream.write(words.data)


def _list_words(layout: Layout, degrees: NDArray[np.int64]) -> NDArray[np.int64]:
    words = degrees * layout.stride
    return words if layout.padding is None else words + -words % _PADDED_TO


def _write_records(
    layout: Layout,
    split: Split,
    labels: NDArray[np.int64],
    lengths: NDArray[np.int64],
    stream: IO[bytes],
) -> None:
    word_ends, arc_ends = np.cumsum(lengths), np.cumsum(split.degrees)
    for part in csr.steps(len(lengths)):
        vertices = split.vertices[part]
        first, is_split = split.firsts[vertices], split.is_split[vertices]
        end = first + split.counts[vertices]
        fields: dict[Field | int, csr.Integers] = {
            "degree": split.degrees[part],
            "id": np.arange(part.start, part.stop),
            "vertex": labels[vertices],
            "offset": word_ends[part] - lengths[part],
            "arcs before": arc_ends[part] - split.degrees[part],
            "first": first * is_split,
            "end": end * is_split,
            "parts": first << 32 | end,
        }
        records = np.empty((len(vertices), len(layout.record)), WORD)
        for column, field in enumerate(layout.record):
            records[:, column] = fields.get(field, field)
        stream.write(records.reshape(-1).data)
