"""Tables that hold a graph in another shape: an adjacency matrix, or sources above targets."""

import re
from dataclasses import replace
from itertools import chain, dropwhile, islice
from typing import NamedTuple

import numpy as np

from updown.graphs.fields import Fields
from updown.graphs.formats import headings, weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges, interleave, renamed
from updown.graphs.formats.rows import Row, head_table, rows_of
from updown.graphs.labels import number
from updown.graphs.spellings import Spellings, is_integer, is_real
from updown.graphs.text import Text, lines_of
from updown.graphs.wording import counted, quoted

_ZERO = re.compile(r"[-+]?0*([.,]0*)?([eE][-+]?0+)?|false|False|FALSE")
_ONE = re.compile(r"1([.,]0*)?([eE][-+]?0+)?|true|True|TRUE")
_WIDEST_EDGE = 4  # A source, a target, a weight and a time.


class _Frame(NamedTuple):
    has_header: bool
    has_names: bool  # In its first column.


def _is_entry(cell: str) -> bool:
    return bool(is_real(cell) or _ZERO.fullmatch(cell) or _ONE.fullmatch(cell))


def _head(text: Text) -> tuple[str | None, list[Row]]:
    """Without titles, and without the empty cells of a spreadsheet's further columns."""
    separator, rows = head_table(text)
    rows = list(dropwhile(lambda row: row.filled == 1 and not is_real(row.cells[0]), rows))
    width = max((row.filled for row in rows), default=0)
    return separator, [Row(row.line, row.cells[:width]) for row in rows]


def _frames(text: Text, rows: list[Row]) -> list[_Frame]:
    """The ways in which the first rows are the top of a square of numbers."""
    found = []
    for frame in (_Frame(top, left) for top in (True, False) for left in (True, False)):
        body = rows[frame.has_header :]
        size = len(body[0].cells) - frame.has_names if body else 0
        is_square = len(body) == size or (len(body) < size and text.head_is_partial)
        if size > 1 and is_square and all(len(row.cells) == len(body[0].cells) for row in body):
            sample = (cell for row in body[:50] for cell in row.cells[frame.has_names :][:50])
            if all(map(_is_entry, sample)) and _names_fit(frame, rows[0].cells, body):
                found.append(frame)
    return found


def _names_fit(frame: _Frame, header: list[str], body: list[Row]) -> bool:
    size, firsts = len(body[0].cells) - frame.has_names, [row.cells[0] for row in body]
    if frame.has_names and len(set(firsts)) < len(firsts):
        return False
    if not frame.has_header:
        return size > _WIDEST_EDGE or not (frame.has_names and all(map(is_real, firsts)))
    names = header[-size:]
    if len(header) - size not in (0, frame.has_names) or len(set(names)) < size:
        return False
    if frame.has_names:
        return set(firsts) <= set(names) or (_are_counted(firsts) and not any(map(is_real, names)))
    return size > _WIDEST_EDGE or _are_counted(names) or not any(map(is_real, names))


def _are_counted(cells: list[str]) -> bool:
    return any(cells == [*map(str, range(start, start + len(cells)))] for start in (0, 1))


def looks_like_matrix(text: Text) -> bool:
    """A few edges with a weight can be a square too, so a small one needs more."""
    rows = _head(text)[1]
    if not rows or (len(rows[0].cells) <= _WIDEST_EDGE and headings.named_ends(rows[0].cells)):
        return False
    for frame in _frames(text, rows):
        cells = [row.cells[frame.has_names :] for row in rows[frame.has_header :]]
        size, is_framed = len(cells[0]), all(frame) and rows[1].cells[0] in rows[0].cells
        if is_framed and (size > _WIDEST_EDGE or not all(map(is_real, rows[0].cells[-size:]))):
            return True
        corner = [row[: len(cells)] for row in cells]
        are_bits = all(_ZERO.fullmatch(c) or _ONE.fullmatch(c) for row in corner for c in row)
        is_hollow = all(_ZERO.fullmatch(row[at]) for at, row in enumerate(cells))
        is_symmetric = corner == [list(column) for column in zip(*corner, strict=True)]
        if size > 2 and (are_bits or is_hollow or (is_symmetric and size > 3)):
            return True
    return False


def read_matrix(text: Text, choices: Choices) -> Edges:
    separator, head = _head(text)
    if not (head and (frames := _frames(text, head))):
        cause = "an adjacency matrix is a square of numbers, with or without names above and beside"
        raise text.error(None, cause)
    frame, spellings = frames[0], Spellings(text)
    size = len(head[frame.has_header].cells) - frame.has_names
    if (title := head_table(text)[1][0]).line < head[0].line:
        text.note(title.line, f"skipped the title {quoted(title.cells[0])}")
    names = head[0].cells[-size:] if frame.has_header else []
    columns = {name: column for column, name in enumerate(names)}
    are_rows_named = all(frame) and head[1].cells[0] in columns
    sample = [cell for row in head[frame.has_header :] for cell in row.cells[frame.has_names :]]
    decimal_comma = weight_list.has_decimal_commas(sample, separator)
    collector, weights, seen = Collector(), weight_list.WeightList(text.place), set()
    rows = rows_of(text, lines_of(text.blocks(head[frame.has_header].line)), separator, [])
    for count, (line, cells) in enumerate(rows):
        while len(cells) > size + frame.has_names and not cells[-1]:
            cells.pop()
        source = columns.get(cells[0], -1) if are_rows_named else count
        if len(cells) != size + frame.has_names or source in seen or not 0 <= source < size:
            raise text.error(line, f"this is not one of the {size:,} rows of the square matrix")
        seen.add(source)
        if not frame.has_header:
            names.append(cells[0] if frame.has_names else str(count))
        cells = cells[frame.has_names :]
        kinds = {cell: "1" if _ONE.fullmatch(cell) else cell for cell in set(cells)}
        if strange := next((cell for cell in kinds if not _is_entry(cell)), None):
            raise text.error(line, f"{quoted(strange)} in the matrix is not a number")
        kinds = {cell: value for cell, value in kinds.items() if not _ZERO.fullmatch(cell)}
        targets = np.array([at for at, cell in enumerate(cells) if cell in kinds], np.int32)
        collector.add(interleave(np.full_like(targets, source), targets))
        texts = [kinds[cells[at]] for at in targets.tolist()]
        weights.add(weight_list.of_texts(texts, [line] * len(texts), decimal_comma))
    if len(seen) < size:
        raise text.error(None, f"the matrix has {size:,} columns but {counted(len(seen), 'row')}")
    codes = np.array([spellings.code(name, head[0].line) for name in names])
    labels, vertex = spellings.resolve()
    edges = Edges(labels, renamed(collector.take(), vertex[codes]), weights=weights.take())
    return as_matrix(edges, choices)


def as_matrix(edges: Edges, choices: Choices) -> Edges:
    """Entries of 1 alone are no weights, and a symmetric matrix lists each edge once."""
    ends, weights = edges.ends.reshape(-1, 2), edges.weights if choices.weights else None
    values = weights if isinstance(weights, np.ndarray) else np.ones(len(ends))
    if isinstance(weights, np.ndarray) and (weights == 1).all():
        weights = None
    forward, backward = np.lexsort(ends.T), np.lexsort(ends.T[::-1])
    mirrors = np.array_equal(ends[forward], ends[backward, ::-1])
    if not (mirrors and np.array_equal(values[forward], values[backward])):
        return replace(edges, directed=True, weights=weights)
    upper = ends[:, 0] <= ends[:, 1]
    weights = weights[upper] if isinstance(weights, np.ndarray) else weights
    return replace(edges, ends=ends[upper].reshape(-1), symmetric=True, weights=weights)


def looks_like_edge_index(text: Text) -> bool:
    if text.has_long_line:
        separator, head = head_table(text)
        if len(head) != 1:
            return False
        lines = sum(block.data.count(b"\n") for block in islice(text.blocks(head[0].line), 4))
        return lines > 1 and len([*islice(_whole_rows(text, separator), 4)]) in (2, 3)
    rows = [row.cells for row in head_table(text)[1]]
    if len(rows) not in (2, 3) or len(set(map(len, rows))) > 1 or text.head_is_partial:
        return False
    if not all(map(is_integer, chain(*rows[:2]))):
        return len(rows) == 2 and len(rows[0]) > 2 * _WIDEST_EDGE and bool({*rows[0]} & {*rows[1]})
    is_named = "edge_index" in text.source.filename.lower()
    width = len(rows[0])
    if len(rows) == 2 and 2 < width <= _WIDEST_EDGE and not is_named:
        text.note(None, "if these are sources above their targets, pass --format edge-index")
    is_pair = len(rows) == 2 or _are_counted(rows[0])
    return width > (2 if is_named else _WIDEST_EDGE * (1 if is_pair else 2))


def _whole_rows(text: Text, separator: str | None) -> "chain[tuple[Fields, int]]":
    blocks = (Fields(text, block, separator=separator) for block in text.blocks())
    return chain.from_iterable(((each, row) for row in range(len(each.counts))) for each in blocks)


def read_edge_index(text: Text, choices: Choices) -> Edges:
    separator = head_table(text)[0]
    rows = list(islice(_whole_rows(text, separator), 4))
    if len(rows) == 3 and _are_counted(head_table(text)[1][0].cells) and not text.has_long_line:
        text.note(None, "took the first row, which counts, as pandas' header")
        del rows[0]
    widths = {int(fields.counts[row]) for fields, row in rows}
    if len(rows) not in (2, 3) or len(widths) > 1:
        cause = (
            "an edge index is a row of sources, one of as many targets, and maybe one of weights"
        )
        raise text.error(None, f"{cause}; for lists of neighbours, pass --format adjacency")
    steps = np.arange(widths.pop())
    cells = [(fields, fields.first[row] + steps, int(fields.lines[row])) for fields, row in rows]
    weights = weight_list.WeightList(text.place)
    for fields, which, line in cells[2:] if choices.weights else []:
        weights.add(weight_list.of_fields(fields, which, np.full_like(which, line)))
    sources, targets = (fields.plain_integers(which) for fields, which, _ in cells[:2])
    if sources is not None and targets is not None:
        return Edges(*number(interleave(sources, targets)), weights=weights.take())
    spellings = Spellings(text)
    codes = [
        spellings.codes([fields.spelling(each).strip(' "') for each in which], [line] * len(which))
        for fields, which, line in cells[:2]
    ]
    labels, vertex = spellings.resolve()
    return Edges(labels, renamed(interleave(*codes), vertex), weights=weights.take())
