"""The rows of an edge list whose layout is known, read a block at a time wherever that is safe."""

import re
from collections import deque
from collections.abc import Iterator
from functools import partial
from itertools import islice
from operator import itemgetter

import numpy as np

from updown.errors import InputError
from updown.graphs.csr import Integers
from updown.graphs.fields import Fields, map_ahead
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import (
    Collector,
    Edges,
    narrowed,
    renamed,
)
from updown.graphs.formats.layout import Layout
from updown.graphs.formats.rows import Row, rows_of, table_of
from updown.graphs.formats.weight_list import Piece, WeightList
from updown.graphs.labels import is_text, number
from updown.graphs.spellings import Spellings, is_integer
from updown.graphs.text import COMMENT_MARKS, LONG_LINE, Block, Line, Text, lines_of
from updown.graphs.wording import counted, quoted

_MOST_ROWS_HELD = 1 << 15


def read_rows(text: Text, layout: Layout, choices: Choices, comments: list[Line]) -> Edges:
    """Read whole blocks while they hold plain integers, and from then on their spellings.

    The comments among the rows are added to `comments`.
    """
    collector, weights = Collector(), WeightList(text.place)
    parse = partial(_plain_edges, text, layout)
    for block, parsed in map_ahead(parse, _blocks(text, layout.first.line, choices)):
        if parsed is None or choices.as_text:
            spelled = _Spelled(text, layout, Edges(*number(collector.take())), weights)
            spelled.read(_blocks(text, block.line, choices), comments)
            return spelled.finish(choices.as_text)
        ends, piece = parsed
        collector.add(ends)
        if piece:
            weights.add(piece)
        marked = any(mark.encode() in block.data for mark in COMMENT_MARKS)
        if marked and len(ends) < 2 * block.data.count(b"\n"):
            comments += (line for line in lines_of([block]) if line.is_comment)
    return Edges(*number(collector.take()), weights=weights.take())


def _blocks(text: Text, first_line: int, choices: Choices) -> Iterator[Block]:
    for block in text.blocks(first_line):
        if (
            len(block.data) > 2 * LONG_LINE
            and not choices.insisted
            and not block.data.startswith((b"#", b"%"))
        ):
            raise too_long(text, block.line)
        yield block


def _plain_edges(text: Text, layout: Layout, block: Block) -> tuple[Integers, Piece | None] | None:
    if b'"' in block.data:
        return None
    fields = Fields(text, block, separator=layout.separator)
    if len(fields.counts) and not _fit(layout, int(fields.counts.min()), int(fields.counts.max())):
        return None
    if (ends := fields.plain_integers(fields.columns(*layout.columns))) is None:
        return None
    if layout.weight is None:
        return narrowed(ends), None
    return narrowed(ends), weight_list.of_column(fields, layout.weight, layout.decimal_comma)


def _fit(layout: Layout, least: int, most: int) -> bool:
    """Whether rows with these numbers of cells need no closer look."""
    widths = layout.widths
    return least > max(layout.columns) and (widths is None or (least in widths and most in widths))


class _Spelled:
    """Edges whose labels are not all plain integers."""

    def __init__(self, text: Text, layout: Layout, before: Edges, weights: WeightList) -> None:
        self._text, self._layout, self._weights = text, layout, weights
        self._spellings, self._collector = Spellings(text), Collector()
        for label in before.labels.tolist():  # Their codes are the indices that `before` uses.
            self._spellings.code(str(label), None)
        self._collector.add_all(before.ends)
        header = layout.header.cells if layout.header else []
        self._names = None if any(map(is_integer, header)) else header
        self._repeats: list[int] = []  # Of the header, as in files that were joined end to end.

    def read(self, blocks: Iterator[Block], comments: list[Line]) -> None:
        for block in blocks:
            table = table_of(block, self._layout.separator)
            if table is None or not self._add_table(table, block.line):
                self._add_rows(block, blocks, comments)

    def _column(self, table: list[list[str]], column: int) -> list[str]:
        cells = map(itemgetter(column), table)
        return list(cells if self._layout.separator is None else map(str.strip, cells))

    def _add_table(self, table: list[list[str]], first_line: int) -> bool:
        """Returns False, having done nothing, if some row needs a closer look."""
        layout, widths = self._layout, set(map(len, table))
        if not _fit(layout, min(widths), max(widths)) or min(widths) <= (layout.weight or 0):
            return False
        sources, targets = (self._column(table, column) for column in layout.columns)
        names = self._names or []
        is_headed = max(layout.columns) < len(names) and names[layout.columns[0]] in sources
        if is_headed or "" in sources or "" in targets:
            return False
        texts = [] if layout.weight is None else self._column(table, layout.weight)
        self._add(sources, targets, texts, list(range(first_line, first_line + len(table))))
        return True

    def _add_rows(self, block: Block, following: Iterator[Block], comments: list[Line]) -> None:
        """A quoted label may go on into the following blocks."""
        pending = deque(lines_of([block]))

        def lines() -> Iterator[Line]:
            while pending:
                yield pending.popleft()
                if not pending:
                    pending.extend(lines_of(islice(following, 1)))

        rows, layout = [], self._layout
        for row in rows_of(self._text, lines(), layout.separator, comments):
            if row.cells == self._names:
                self._repeats.append(row.line)
            else:
                weight = "" if layout.weight is None else row.at(layout.weight)[0]
                rows.append((*_ends(self._text, row, layout), weight, row.line))
            if not pending or len(rows) >= _MOST_ROWS_HELD:
                self._add(*(list(map(itemgetter(at), rows)) for at in range(4)))
                rows.clear()
                if not pending:
                    return
        self._add(*(list(map(itemgetter(at), rows)) for at in range(4)))

    def _add(
        self, sources: list[str], targets: list[str], texts: list[str], lines: list[int]
    ) -> None:
        ends = [""] * (2 * len(lines))
        ends[0::2], ends[1::2] = sources, targets
        self._collector.add(self._spellings.codes(ends, np.repeat(lines, 2).tolist()))
        if self._layout.weight is not None:
            self._weights.add(weight_list.of_texts(texts, lines, self._layout.decimal_comma))

    def finish(self, as_text: bool) -> Edges:
        if repeats := self._repeats:
            self._text.note(repeats[0], f"skipped {counted(len(repeats), 'repeat')} of the header")
        labels, vertex = self._spellings.resolve(as_text=as_text)
        if is_text(labels):
            _note_first_edge(self._text, self._layout)
        return Edges(labels, renamed(self._collector.take(), vertex), weights=self._weights.take())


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


def _note_first_edge(text: Text, layout: Layout) -> None:
    first = layout.first
    source, target = first.at(*layout.columns)
    if layout.header is None and layout.separator != "\t" and re.search("[ ,;]", source + target):
        text.note(
            first.line, f"guessed that the first edge is {quoted(source)} to {quoted(target)}"
        )


def too_long(text: Text, line: int) -> InputError:
    cause = f"a line of more than {LONG_LINE >> 20} MiB is too long for an edge"
    return text.error(line, f"{cause}; if it lists a vertex's neighbours, pass --format adjacency")
