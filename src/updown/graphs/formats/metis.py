"""METIS: `vertices edges [code [weights]]`, then each vertex's neighbours on a line of its own."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.columns import transformed
from updown.graphs import csr, rearranging
from updown.graphs.fields import Fields, Indices, scan
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges, counts_in, interleave, require_count
from updown.graphs.limits import MAX_VERTICES
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.text import Text

_CODES = {0, 1, 10, 11, 100, 101, 110, 111}


class Header(NamedTuple):
    line: int
    vertices: int
    edges: int
    leading: int  # a vertex's size and weights, which come before its neighbours
    stride: int  # 2 if a weight follows each neighbour


def header(text: Text) -> Header | None:
    values = counts_in(text.head_rows[0].text.split()) if text.head_rows else None
    if values is None or not 2 <= len(values) <= 4:
        return None
    vertices, edges, code, weights = [*values, 0, 0][:4]
    if code not in _CODES or max(vertices, weights) > MAX_VERTICES:
        return None
    leading = code // 100 + code // 10 % 10 * max(weights, 1)
    return Header(text.head_rows[0].number, vertices, edges, leading, 1 + code % 10)


def read(text: Text, choices: Choices) -> Edges:
    size = header(text)
    if size is None:
        line = text.head_rows[0].number if text.head_rows else None
        raise text.error(line, "expected a METIS header: vertices, edges and a format code")
    collector, lines, seen = Collector(), [np.empty(0, np.int64)], 0
    weights = weight_list.WeightList(text.place)
    for fields in scan(text, size.line + 1, keep_blank=True):
        _drop_trailing_blanks(fields, size, seen)
        ends, after = _arcs(fields, size, seen)
        collector.add(ends)
        if choices.weights and size.stride == 2:
            upward = ends[0::2] <= ends[1::2]
            places = fields.lines[ends[0::2][upward] - seen]
            weights.add(weight_list.of_fields(fields, after[upward], places))
        seen += len(fields.lines)
        lines.append(fields.lines)
        if collector.edges > 2 * size.edges:
            raise text.error(size.line, f"declares {size.edges:,} edges, but the file has more")
    arcs = collector.take()
    # Editors strip the blank lines at the end, but the last vertex's alone can be told from a cut.
    if seen != size.vertices - 1 or len(arcs) // 2 != 2 * size.edges:
        require_count(text, size.line, "vertices", size.vertices, seen)
    if sum(csr.asymmetry(piece[0::2], piece[1::2]) for piece in pages.walk(arcs)) % (1 << 64):
        _require_both_directions(text, arcs, size.vertices, np.concatenate(lines))
    once = transformed(arcs, _ascending, np.int32)
    require_count(text, size.line, "edges", size.edges, len(once) // 2)
    return Edges(np.arange(1, size.vertices + 1), once, symmetric=True, weights=weights.take())


def _ascending(ends: csr.Integers) -> csr.Integers:
    return ends.reshape(-1, 2).compress(ends[0::2] <= ends[1::2], axis=0)


def _drop_trailing_blanks(fields: Fields, size: Header, seen: int) -> None:
    wanted = np.arange(len(fields.counts)) < size.vertices - seen
    if len(surplus := fields.lines[~wanted & (fields.counts > 0)]):
        cause = f"one line more than the {size.vertices:,} vertices that are declared"
        raise fields.text.error(int(surplus[0]), f"{cause} (a blank line is a vertex too)")
    fields.keep(wanted)


def _arcs(fields: Fields, size: Header, seen: int) -> tuple[csr.Integers, Indices]:
    """Their ends, and the field after each neighbour."""
    fields.require_width(size.leading, None, "the vertex's weights")
    if len(odd := fields.lines[(fields.counts - size.leading) % size.stride != 0]):
        raise fields.text.error(int(odd[0]), "a neighbour lacks its weight")
    every, rows, positions = fields.every()
    neighbors = (positions >= size.leading) & ((positions - size.leading) % size.stride == 0)
    targets = fields.indices(every[neighbors], size.vertices, 1, "METIS")
    return interleave(rows[neighbors] + seen, targets), every[neighbors] + 1


def _require_both_directions(
    text: Text, arcs: NDArray[np.int32], vertices: int, lines: csr.Integers
) -> None:
    forward = Pieces(*rearranging.from_ends(text.source.name, arcs, vertices, directed=True))
    backward = rearranging.transposed(forward)

    def lone_arcs(rows: Rows) -> csr.Integers:
        back = Rows(*backward, rows.vertices)
        listed = csr.pack(rows.sources, rows.targets)
        return np.setdiff1d(listed, csr.pack(back.sources, back.targets), assume_unique=True)

    for lone in filter(len, forward.in_order(lone_arcs)):
        source, target = divmod(int(lone[0]), 1 << 32)
        raise text.error(
            int(lines[source]),
            f"vertex {source + 1} lists {target + 1}, but {target + 1} does not list {source + 1}",
        )
