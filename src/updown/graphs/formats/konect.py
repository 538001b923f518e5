"""What the opening comments of a KONECT edge list add to its rows.

The first is `% sym|asym|bip WEIGHTS`. The second, which is optional, is `% ROWS LEFT RIGHT`.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.graphs import csr
from updown.graphs.fields import Fields
from updown.graphs.formats.edges import (
    Collector,
    Edges,
    counts_in_comment,
    interleave,
    renamed,
    require_backing,
    two_sided,
)
from updown.graphs.formats.layout import Layout
from updown.graphs.labels import Labels, number
from updown.graphs.limits import require_room
from updown.graphs.text import Text
from updown.graphs.wording import counted, quoted

_KINDS = re.compile(r"\s*%\s*(sym|asym|bip)\b\s*(\w*)")
_CHANGE = "+1 or -1 in column 3, as the network is dynamic"

_Numbered = tuple[Labels, NDArray[np.int32]]


class Size(NamedTuple):
    line: int
    rows: int
    left: int  # Both are the number of vertices, unless the network is bipartite.
    right: int


class Header(NamedTuple):
    kind: str
    weights: str
    size: Size | None


def header(text: Text) -> Header | None:
    comments = text.opening_comments
    if not (comments and (match := _KINDS.match(comments[0].text))):
        return None
    counts = counts_in_comment(comments[1]) if comments[1:] else []
    size = Size(comments[1].number, *counts) if len(counts) == 3 else None
    return Header(match[1], match[2], size)


def interpret(text: Text, declared: Header, layout: Layout, rows: Edges) -> Edges:
    """The network that the rows stand for."""
    # The size says nothing about a sample cut from the file.
    size = declared.size if declared.size and declared.size.rows == len(rows) else None
    if declared.kind == "bip":
        text.note(1, "bipartite, so the columns are separate vertices (left:1 ..., right:1 ...)")
        edges = _separate_sides(text, rows, size)
    else:
        edges = Edges(*_with_declared(text, rows.labels, rows.ends, size, side=0))
    edges = replace(edges, symmetric=declared.kind != "asym", directed=declared.kind == "asym")
    edges = replace(edges, weights=rows.weights)
    return _final_state(text, layout, edges) if declared.weights == "dynamic" else edges


def _with_declared(
    text: Text, labels: Labels, ends: NDArray[np.int32], size: Size | None, side: int
) -> _Numbered:
    """Add the vertices that are counted but have no edge."""
    if size is None:
        return labels, ends
    count = (size.left, size.right)[side]
    if labels.dtype == object or labels[0] < 1 or labels[-1] > count:
        text.note(size.line, f"the labels do not lie in 1 to {count:,}; kept those that appear")
        return labels, ends
    if len(labels) == count:
        return labels, ends
    require_backing(text, size.line, count, size.rows)
    return np.arange(1, count + 1), renamed(ends, labels - 1)


def _separate_sides(text: Text, rows: Edges, size: Size | None) -> Edges:
    def numbered(side: int) -> _Numbered:
        used, indices = number(rows.ends[side::2])
        return _with_declared(text, rows.labels[used], indices, size, side)

    (left, sources), (right, targets) = numbered(0), numbered(1)
    collector = Collector()
    for pair in zip(pages.walk(sources), pages.walk(targets), strict=True):
        collector.add(interleave(*pair))
    return two_sided(left, right, collector.take(), ("left", "right"))


def _final_state(text: Text, layout: Layout, events: Edges) -> Edges:
    """The edges that were added more often than removed."""
    require_room(text.source.name, len(events.labels), len(events))
    changes = _changes(text, layout)
    if len(changes) != len(events):
        raise text.error(None, "a dynamic network must have one change on each line")
    pairs = events.ends.reshape(-1, 2)
    keys = csr.pack(*(np.sort(pairs) if events.symmetric else pairs).T)
    _, first, edge = np.unique(keys, return_index=True, return_inverse=True)
    present = np.bincount(edge, changes) > 0
    gone = counted(int(np.count_nonzero(~present)), "removed edge")
    text.note(1, f"the network is dynamic; read its final state, which leaves out {gone}")
    return replace(events, ends=pairs[first[present]].reshape(-1), weights=None)


def _changes(text: Text, layout: Layout) -> NDArray[np.int8]:
    separator = None if layout.separator == "\t" else layout.separator  # Tabs and spaces may mix.
    parts = []
    for block in text.blocks(layout.first.line):
        fields = Fields(text, block, separator=separator)
        fields.require_width(3, None, _CHANGE)
        third = fields.columns(2)
        changes = fields.signed_integers(third)
        if len(wrong := third[np.abs(changes) != 1]):
            found = quoted(fields.spelling(wrong[0]))
            raise text.error(fields.line_of(wrong[0]), f"found {found}, but expected {_CHANGE}")
        parts.append(changes.astype(np.int8))
    return np.concatenate(parts)
