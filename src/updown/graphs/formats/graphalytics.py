"""LDBC Graphalytics: NAME.v lists the vertices, NAME.e the edges; NAME.properties is optional."""

import re
from collections import defaultdict

import numpy as np

from updown.graphs.fields import scan
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges
from updown.graphs.labels import find
from updown.graphs.spellings import whole_number
from updown.graphs.text import Line, Text, lines_of
from updown.graphs.wording import quoted

_PARTNERS = {".v": ".e", ".e": ".v", ".V": ".E", ".E": ".V"}
_PROPERTY = re.compile(r"\s*graph\.(\S+)\.(directed|meta\.vertices|meta\.edges)\s*[=:\s]\s*(\S*)")


def partner(text: Text) -> Text | None:
    name = text.source.filename
    return text.sibling(name[:-2] + _PARTNERS[name[-2:]]) if name[-2:] in _PARTNERS else None


def read(text: Text, choices: Choices) -> Edges:
    other = partner(text)
    if other is None:
        raise text.error(None, "a Graphalytics graph needs NAME.v and NAME.e side by side")
    vertices, edges = (text, other) if text.source.filename[-1] in "vV" else (other, text)
    listed = [fields.wide_integers(fields.first) for fields in scan(vertices, 1)]
    labels = np.unique(np.concatenate([np.empty(0, np.int64), *listed]))
    collector, width = Collector(), 0
    weights = weight_list.WeightList(edges.place)
    for fields in scan(edges, 1):
        fields.require_width(2, None, "a source and a target")
        width = width or int(fields.counts[0])
        fields.require_width(width, width, f"{width}, as in the first edge")
        which = fields.columns(0, 1)
        ends, absent = find(labels, fields.wide_integers(which))
        if absent is not None:
            cause = f"vertex {fields.spelling(which[absent])} is not in {vertices.source.name}"
            raise edges.error(fields.line_of(which[absent]), cause)
        collector.add(ends)
        if choices.weights and width > 2:
            weights.add(weight_list.of_column(fields, 2))
    name = text.source.filename[:-2]
    if (description := text.sibling(f"{name}.properties")) is None:
        return Edges(labels, collector.take(), weights=weights.take())
    properties = _properties(description, name)
    _question_counts(description, properties, vertices=len(labels), edges=collector.edges)
    directed = _declared_direction(description, properties)
    return Edges(labels, collector.take(), directed is False, directed is True, weights.take())


def _properties(description: Text, name: str) -> dict[str, Line]:
    """The values for the graph of that name, or for the only graph if the files were renamed."""
    graphs: dict[str, dict[str, Line]] = defaultdict(dict)
    for line in lines_of(description.blocks()):
        if match := _PROPERTY.match(line.text):
            graphs[match[1]][match[2]] = Line(line.number, match[3])
    return graphs[next(iter(graphs)) if len(graphs) == 1 else name]


def _question_counts(description: Text, properties: dict[str, Line], **found: int) -> None:
    """Graphalytics only reports these counts and does not enforce them, so neither do we."""
    for what, count in found.items():
        line = properties.get(f"meta.{what}")
        if line and (declared := whole_number(line.text)) not in (None, count):
            description.note(line.number, f"declares {declared:,} {what}, but there are {count:,}")


def _declared_direction(description: Text, properties: dict[str, Line]) -> bool | None:
    line = properties.get("directed")
    if line and line.text.lower() not in ("true", "false"):
        raise description.error(line.number, f"expected true or false, not {quoted(line.text)}")
    return None if line is None else line.text.lower() == "true"
