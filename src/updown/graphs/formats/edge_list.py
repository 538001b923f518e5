"""Edge lists: an edge on each row, as SNAP, KONECT, Graph Challenge and spreadsheets write them."""

import re
from array import array
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from updown.bulk import pages
from updown.graphs.fields import Fields, Indices, map_ahead
from updown.graphs.formats import konect
from updown.graphs.formats.edges import Collector, Edges, counts_in, renamed
from updown.graphs.formats.layout import Choices, Layout, find_layout
from updown.graphs.formats.rows import Row, rows_of, split
from updown.graphs.labels import is_text, number
from updown.graphs.spellings import Spellings, is_integer
from updown.graphs.text import COMMENT_MARKS, Block, Line, Text, lines_of
from updown.graphs.wording import counted, quoted

_SNAP_COUNTS = re.compile(r"\s*#\s*Nodes:\s*[0-9]+[\s,;]+Edges:\s*([0-9]{1,30})[\s,;]*$")
_SNAP_UNDIRECTED = re.compile(r"\s*#\s*Undirected graph\s*([:(]|$)")
_SNAP_DIRECTED = re.compile(r"\s*#\s*Directed graph\s*([:(]|$)")
_SPREADSHEET_ERROR = re.compile(r"#(N/A|DIV/0!|NAME\?|(REF|VALUE|NUM|NULL|SPILL)!)")


def read(text: Text, choices: Choices) -> Edges:
    network = konect.header(text)
    declared = _declared_count(text, network)
    if declared is not None and not text.head_rows:
        _check_count(text, *declared, 0, choices)
        return Edges(np.empty(0, np.int64), np.empty(0, np.int32))
    # KONECT makes weights and times optional row by row.
    layout = find_layout(text, replace(choices, insisted=True) if network else choices)
    comments = _comments_above(text, layout)
    edges = _read_rows(text, layout, choices, comments)
    _question_comments(text, layout, comments, is_text(edges.labels))
    if declared is not None:
        _check_count(text, *declared, len(edges), choices)
    elif layout.header is None and choices.header is None:
        _question_first_row(text, layout, edges)
    if network:
        return konect.interpret(text, network, layout, edges)
    opening = text.head[0].text
    symmetric, directed = _SNAP_UNDIRECTED.match(opening), _SNAP_DIRECTED.match(opening)
    return replace(edges, symmetric=bool(symmetric), directed=bool(directed))


def _read_rows(text: Text, layout: Layout, choices: Choices, comments: list[Line]) -> Edges:
    """Read whole blocks while they hold plain integers, and from then on row by row.

    The comments among the rows are added to `comments`.
    """
    collector = Collector()
    parse = partial(_plain_ends, text, layout)
    for block, ends in map_ahead(parse, text.blocks(layout.first.line)):
        if ends is None or choices.as_text:
            before = Edges(*number(collector.take()))
            return _read_spelled(text, text.blocks(block.line), layout, before, choices, comments)
        collector.add(ends)
        marked = any(mark.encode() in block.data for mark in COMMENT_MARKS)
        if marked and len(ends) < 2 * block.data.count(b"\n"):
            comments += (line for line in lines_of([block]) if line.is_comment)
    return Edges(*number(collector.take()))


def _plain_ends(text: Text, layout: Layout, block: Block) -> Indices | None:
    if b'"' in block.data:
        return None
    fields = Fields(text, block, separator=layout.separator)
    if len(fields.counts):
        least, most = int(fields.counts.min()), int(fields.counts.max())
        if least <= max(layout.columns):
            return None
        if layout.widths is not None and not (least in layout.widths and most in layout.widths):
            return None
    return fields.plain_integers(fields.columns(*layout.columns))


def _read_spelled(
    text: Text,
    blocks: Iterator[Block],
    layout: Layout,
    before: Edges,
    choices: Choices,
    comments: list[Line],
) -> Edges:
    spellings, collector = Spellings(text), Collector()
    for label in before.labels.tolist():  # Their codes are the indices that `before` uses.
        spellings.code(str(label), None)
    collector.add_all(before.ends)
    header = layout.header.cells if layout.header else []
    names = None if any(map(is_integer, header)) else header
    codes, repeats = array("i"), []
    for row in rows_of(text, lines_of(blocks), layout.separator, comments):
        if row.cells == names:  # as in files that were joined end to end
            repeats.append(row.line)
            continue
        source, target = _ends(text, row, layout)
        codes.append(spellings.code(source, row.line))
        codes.append(spellings.code(target, row.line))
        if len(codes) >= 1 << 16:
            collector.add(np.array(codes, np.int32))
            del codes[:]
    collector.add(np.array(codes, np.int32))
    if repeats:
        text.note(repeats[0], f"skipped {counted(len(repeats), 'repeat')} of the header")
    labels, vertex = spellings.resolve(as_text=choices.as_text)
    if is_text(labels):
        _note_first_edge(text, layout)
    return Edges(labels, renamed(collector.take(), vertex))


def _ends(text: Text, row: Row, layout: Layout) -> tuple[str, str]:
    source, target = row.at(*layout.columns)
    if not (source and target):
        column = layout.columns[bool(source)] + 1
        found = quoted((layout.separator or " ").join(row.cells))
        cause = f"an edge needs a source and a target, but {found} has nothing in column {column}"
        raise text.error(row.line, cause)
    widths, width = layout.widths, len(row.cells)
    if widths is not None and width not in widths and not row.filled < widths.stop <= width:
        raise text.error(
            row.line,
            f"{counted(width, 'field')}, where other rows have {widths.stop - 1}. If rows list a"
            " vertex's neighbours, pass --format adjacency or --format metis; if the other columns"
            " are optional, --format edgelist; if a label holds the separator, quote it",
        )
    return source, target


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


def _note_first_edge(text: Text, layout: Layout) -> None:
    first = layout.first
    source, target = first.at(*layout.columns)
    if layout.header is None and layout.separator != "\t" and re.search("[ ,;]", source + target):
        text.note(
            first.line, f"guessed that the first edge is {quoted(source)} to {quoted(target)}"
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
