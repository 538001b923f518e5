"""Ligra: a keyword, the vertex and arc counts, an offset per vertex, the targets, any weights."""

import numpy as np

from updown.bulk.columns import Column
from updown.graphs.fields import Fields, Indices, scan
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges, ends_of_lists, require_count
from updown.graphs.limits import require_room
from updown.graphs.text import Text

_KEYWORDS = ("AdjacencyGraph", "WeightedAdjacencyGraph")


def has_keyword(text: Text) -> bool:
    return bool(text.head_rows) and text.head_rows[0].text.strip() in _KEYWORDS


def read(text: Text, choices: Choices) -> Edges:
    if not has_keyword(text):
        raise text.error(None, f"a Ligra file begins with the line {_KEYWORDS[0]}")
    keyword = text.head_rows[0]
    vertices, arcs = _sizes(text, keyword.number)
    offsets, targets, seen = [np.zeros(0, np.int64)], Column(np.int32), 0
    previous, weights = 0, weight_list.WeightList(text.place)
    for fields in scan(text, keyword.number + 1):
        every, rows, _ = fields.every()
        bounds = [
            min(max(at - seen, 0), len(every)) for at in (2, 2 + vertices, 2 + vertices + arcs)
        ]
        _, offset_fields, target_fields, weight_fields = np.split(every, bounds)
        if len(offset_fields):
            offsets.append(_offsets(fields, offset_fields, previous, arcs))
            previous = int(offsets[-1][-1])
        targets.append(fields.indices(target_fields, vertices, 0, "Ligra"))
        if choices.weights:
            weights.add(
                weight_list.of_fields(fields, weight_fields, fields.lines[rows[bounds[2] :]])
            )
        seen += len(every)
    per_arc = 2 if keyword.text.strip() == _KEYWORDS[1] else 1
    require_count(text, keyword.number + 1, "numbers", 2 + vertices + per_arc * arcs, seen)
    starts = np.concatenate([*offsets, [arcs]])
    if starts[0] != 0:
        raise text.error(keyword.number + 3, "the first offset must be 0")
    return Edges(
        np.arange(vertices), ends_of_lists(starts, targets.array()), weights=weights.take()
    )


def _sizes(text: Text, keyword_line: int) -> tuple[int, int]:
    fields = next(scan(text, keyword_line + 1), None)
    sizes = [] if fields is None else fields.integers(fields.every()[0][:2]).tolist()
    if len(sizes) < 2 or min(sizes) < 0:
        raise text.error(keyword_line + 1, "expected the numbers of vertices and arcs")
    require_room(text.place(keyword_line + 1), sizes[0])
    return sizes[0], sizes[1]


def _offsets(fields: Fields, which: Indices, previous: int, arcs: int) -> Indices:
    offsets = fields.integers(which)
    wrong = (np.diff(offsets, prepend=previous) < 0) | (offsets > arcs)
    if wrong.any():
        at = wrong.argmax()
        raise fields.text.error(
            fields.line_of(which[at]),
            f"offset {offsets[at]} is below the one before it or above the {arcs:,} arcs",
        )
    return offsets
