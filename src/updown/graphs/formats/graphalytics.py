"""LDBC Graphalytics: NAME.v lists the vertices, and NAME.e the edges."""

import numpy as np

from updown.graphs.fields import scan
from updown.graphs.formats.edges import Collector, Edges
from updown.graphs.labels import find
from updown.graphs.text import Text

_PARTNERS = {".v": ".e", ".e": ".v", ".V": ".E", ".E": ".V"}


def partner(text: Text) -> Text | None:
    name = text.source.filename
    return text.sibling(name[:-2] + _PARTNERS[name[-2:]]) if name[-2:] in _PARTNERS else None


def read(text: Text) -> Edges:
    other = partner(text)
    if other is None:
        raise text.error(None, "a Graphalytics graph needs NAME.v and NAME.e side by side")
    vertices, edges = (text, other) if text.source.filename[-1] in "vV" else (other, text)
    listed = [fields.integers(fields.first) for fields in scan(vertices, 1)]
    labels = np.unique(np.concatenate([np.empty(0, np.int64), *listed]))
    collector, width = Collector(edges), 0
    for fields in scan(edges, 1):
        fields.require_width(2, None, "a source and a target")
        width = width or int(fields.counts[0])
        fields.require_width(width, width, f"{width}, as in the first edge")
        which = fields.columns(0, 1)
        ends, absent = find(labels, fields.integers(which))
        if absent is not None:
            cause = f"vertex {fields.spelling(which[absent])} is not in {vertices.source.name}"
            raise edges.error(fields.line_of(which[absent]), cause)
        collector.add(ends)
    return Edges(labels, collector.take())
