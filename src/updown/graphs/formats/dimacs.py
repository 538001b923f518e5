"""DIMACS: `c` comments, `p kind vertices edges`, then `a` (arc) or `e` (edge) lines."""

import numpy as np

from updown.graphs.fields import scan
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges, counts_in, require_backing, require_count
from updown.graphs.text import Line, Text
from updown.graphs.wording import quoted

# An `n` line gives a vertex a role or a weight; `d`, `v` and `x` say how the graph was generated.
_SKIPPED = b"cndvx#%"


def problem_line(text: Text) -> Line | None:
    for line in text.head_rows:
        if line.text.lstrip().startswith("c"):
            continue
        words = line.text.split()
        is_problem = len(words) == 4 and words[0] == "p" and words[1].isalpha()
        return line if is_problem and counts_in(words[2:]) else None
    return None


def read(text: Text, choices: Choices) -> Edges:
    line = problem_line(text)
    if line is None:
        raise text.error(None, "expected the DIMACS line 'p KIND VERTICES EDGES' before the edges")
    _, kind, *sizes = line.text.split()
    vertices, declared = counts_in(sizes) or (0, 0)
    require_backing(text, line.number, vertices, declared)
    collector, has_arcs, has_edges = Collector(), False, False
    weights = weight_list.WeightList(text.place)
    for fields in scan(text, line.number + 1, comments=_SKIPPED):
        if len(unknown := fields.first[~fields.begin_with(b"ae")]):
            found = quoted(fields.spelling(unknown[0]))
            raise text.error(
                fields.line_of(unknown[0]), f"expected a, e, n or c, but found {found}"
            )
        fields.require_width(4 if kind == "sp" else 3, None, "a whole edge")
        collector.add(fields.indices(fields.columns(1, 2), vertices, 1, "DIMACS"))
        if choices.weights:  # In a problem of least-cost flow, two bounds come before the cost.
            weights.add(weight_list.of_column(fields, 5 if kind == "min" else 3))
        has_arcs |= bool(fields.begin_with(b"a").any())
        has_edges |= bool(fields.begin_with(b"e").any())
    if has_arcs and has_edges:
        text.note(line.number, "there are both arcs (a) and edges (e); each keeps its direction")
    if not has_arcs and 0 < declared == 2 * collector.edges:
        text.note(line.number, f"guessed that {declared:,} counts each edge from both of its ends")
    else:
        require_count(text, line.number, "edges", declared, collector.edges)
    labels = np.arange(1, vertices + 1)
    return Edges(labels, collector.take(), not has_arcs, has_arcs, weights.take())
