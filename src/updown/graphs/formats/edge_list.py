"""Edge lists: an edge on each row, as SNAP, KONECT, Graph Challenge and spreadsheets write them."""

import re
from dataclasses import replace

import numpy as np

from updown.bulk import pages
from updown.graphs.formats import dialects, headings, konect
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edge_rows import read_rows, too_long
from updown.graphs.formats.edges import (
    Edges,
    counts_in,
    separate_sides,
)
from updown.graphs.formats.layout import SPLIT_LABELS, Layout, find_layout
from updown.graphs.formats.rows import head_table, split
from updown.graphs.labels import is_text
from updown.graphs.text import Line, Text
from updown.graphs.wording import counted, quoted

_SNAP_COUNTS = re.compile(r"\s*#\s*Nodes:\s*[0-9]+[\s,;]+Edges:\s*([0-9]{1,30})[\s,;]*$")
_SNAP_UNDIRECTED = re.compile(r"\s*#\s*Undirected graph\s*([:(]|$)")
_SNAP_DIRECTED = re.compile(r"\s*#\s*Directed graph\s*([:(]|$)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|(REF|VALUE|NUM|NULL|SPILL)!)")


def read(text: Text, choices: Choices) -> Edges:
    network = konect.header(text)
    if text.has_long_line and not choices.insisted:
        raise too_long(text, text.head_rows[-1].number)
    declared = _declared_count(text, network)
    if declared is not None and not text.head_rows:
        _check_count(text, *declared, 0, choices)
        return Edges(np.empty(0, np.int64), np.empty(0, np.int32))
    if network:  # It makes weights and times optional row by row.
        weights = choices.weights and network.weights not in ("unweighted", "dynamic")
        layout = find_layout(text, replace(choices, insisted=True, weights=weights))
    else:
        text, layout = _with_layout(text, choices)
    comments = _comments_above(text, layout)
    edges = read_rows(text, layout, choices, comments)
    _question_comments(text, layout, comments, is_text(edges.labels))
    if declared is not None:
        _check_count(text, *declared, len(edges), choices)
    elif layout.header is None and choices.header is None:
        _question_first_row(text, layout, edges)
    if network:
        return konect.interpret(text, network, layout, edges)
    if layout.header and (spaces := headings.id_spaces(*layout.header.at(*layout.columns))):
        remark = f"the ID spaces differ, so the columns are separate vertices ({spaces[0]}:1 ...)"
        text.note(layout.header.line, remark)
        edges = separate_sides(edges, spaces)
    opening = text.head[0].text
    symmetric, directed = _SNAP_UNDIRECTED.match(opening), _SNAP_DIRECTED.match(opening)
    return replace(edges, symmetric=bool(symmetric), directed=bool(directed))


def _with_layout(text: Text, choices: Choices) -> tuple[Text, Layout]:
    """The text as it is to be read, which may have been rewritten."""
    if not dialects.has_dictionaries(text):
        text = dialects.with_tuples_quoted(text)
        text = text if choices.is_about_table else dialects.with_corner(text)
        return text, find_layout(text, choices)
    text = dialects.with_tuples_quoted(dialects.without_dictionaries(text, choices))
    separator, rows = head_table(text)
    wide = next((row for row in rows if len(row.cells) > 3), None)
    if wide and separator is None and not choices.columns:
        raise text.error(wide.line, SPLIT_LABELS)
    # NetworkX writes no header, and the words of one could be labels.
    settled = replace(choices, header=bool(choices.header), weights=False, weight_column=None)
    layout = find_layout(text, replace(settled, columns=choices.columns or ("1", "2")))
    return text, replace(layout, weight=len(layout.first.cells) - 1) if choices.weights else layout


def _comments_above(text: Text, layout: Layout) -> list[Line]:
    return [line for line in text.head if line.is_comment and line.number < layout.first.line]


def _question_comments(text: Text, layout: Layout, comments: list[Line], named: bool) -> None:
    """A row whose first label begins with a comment's mark must not vanish without a word."""
    table_line = (layout.header or layout.first).line
    rows = []
    for line in comments:
        cells = split(line.text, layout.separator)
        if len(cells) != len(layout.first.cells):
            continue
        if _SPREADSHEET_ERROR.fullmatch(cells[0]):
            cause = f"{quoted(cells[0])} is a spreadsheet's error value"
            raise text.error(line.number, f"{cause}; correct or remove the row")
        in_table = layout.separator is not None and line.number > table_line
        if in_table or (named and cells[0][1:2].isalnum()):
            rows.append(line)
    if rows:
        text.note(
            rows[0].number,
            f"skipped {counted(len(rows), 'comment')} shaped like an edge, the first being"
            f" {quoted(rows[0].text)}; quote a label that begins with # or %",
        )


def _declared_count(text: Text, network: konect.Header | None) -> tuple[int, int] | None:
    """The line on which SNAP or KONECT gives the number of rows, and that number."""
    if network and network.size:
        return network.size.line, network.size.rows
    matches = ((line.number, _SNAP_COUNTS.match(line.text)) for line in text.opening_comments)
    return next(((line, int(match[1])) for line, match in matches if match), None)


def _check_count(text: Text, line: int, declared: int, found: int, choices: Choices) -> None:
    if found in (declared, 2 * declared):  # Some files count an edge once and list it both ways.
        return
    mismatch = f"declares {declared:,} edges, but the file has {found:,}"
    if found < declared and not choices.insisted:
        advice = "if it is meant to be, pass --format edgelist"
        raise text.error(line, f"{mismatch}, so it seems cut short; {advice}")
    text.note(line, mismatch)


def _question_first_row(text: Text, layout: Layout, edges: Edges) -> None:
    """With the whole file known, see whether its first row is something other than an edge."""
    row = layout.first
    advice = "pass --header to skip it, or --no-header if it is an edge"
    if len(edges) < 2:
        return
    if not is_text(edges.labels):
        counts = counts_in(row.cells) or []
        is_size = len(counts) == 2 or (len(counts) == 3 and counts[0] == counts[1])
        if (
            is_size
            and counts[-1] == len(edges) - 1
            and counts[0] >= edges.labels[max(piece.max() for piece in pages.walk(edges.ends[2:]))]
        ):
            also = "; --format mtx keeps the declared vertices" if len(counts) == 3 else ""
            raise text.error(row.line, f"this row may count the vertices and edges; {advice}{also}")
        if layout.separator == "," and row.cells == [*map(str, range(len(row.cells)))]:
            text.note(row.line, "read this as an edge; if it is pandas' header, pass --header")
    elif not any(np.isin(piece, edges.ends[:2]).any() for piece in pages.walk(edges.ends[2:])):
        names = " and ".join(map(quoted, row.at(*layout.columns)))
        doubt = f"{names} appear in no other row, so they may be column names"
        if layout.separator is not None:
            raise text.error(row.line, f"{doubt}; {advice}")
        text.note(row.line, f"{doubt}; read them as an edge, which --header prevents")
