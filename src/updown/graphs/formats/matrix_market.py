"""Matrix Market files: a banner, the size, and then an entry on each line."""

import re
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk.columns import Column
from updown.errors import InputError
from updown.graphs.fields import scan
from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import (
    Collector,
    Edges,
    counts_in,
    counts_in_comment,
    interleave,
    require_backing,
    require_count,
    two_sided,
)
from updown.graphs.text import Line, Text
from updown.graphs.weights import Listed
from updown.graphs.wording import quoted

_NAME = "Matrix Market"
_BANNER = re.compile(r"\s*%+\s*matrix\s?market\s+(matrix|vector)\b", re.IGNORECASE)
_SYMMETRIES = {"symmetric", "skew-symmetric", "hermitian"}


class _Size(NamedTuple):
    line: Line
    rows: int
    columns: int
    entries: int


def banner(text: Text) -> Line | None:
    return next((line for line in text.head if _BANNER.match(line.text)), None)


def read(text: Text, choices: Choices) -> Edges:
    line = banner(text) or Line(0, "")
    words = set(line.text.lower().split())
    if "vector" in words:
        raise text.error(line.number, "only a matrix is a graph, not a vector")
    if line.number and not words & {"general", *_SYMMETRIES}:
        text.note(line.number, "the banner names no known symmetry; guessed general")
    if "array" in words:
        size, ends, weights = _read_array(text, line.number, words)
    else:
        is_wanted = choices.weights and "pattern" not in words
        size, ends, weights = _read_entries(text, _sizes(text, line.number), is_wanted)
    if not choices.weights:
        weights = None
    elif "complex" in words:
        text.note(line.number, "the entries are complex, and the weights are their real parts")
    if size.line.is_comment:
        text.note(size.line.number, "took the matrix's size from this comment")
    if size.rows == size.columns:
        edges = Edges(np.arange(1, size.rows + 1), ends, weights=weights)
        return replace(edges, symmetric=bool(words & _SYMMETRIES), directed="general" in words)
    if words & _SYMMETRIES:
        raise text.error(size.line.number, "a symmetric matrix must be square")
    text.note(size.line.number, "not square, so rows and columns are separate vertices (row:1 ...)")
    sides = np.arange(1, size.rows + 1), np.arange(1, size.columns + 1)
    return replace(two_sided(*sides, ends, ("row", "column")), weights=weights)


def _sizes(text: Text, banner_line: int) -> list[_Size]:
    """The lines that may give the size: the first row, or a comment just above it."""
    lines = [line for line in text.head if line.number > banner_line]
    at = next((at for at, line in enumerate(lines) if not line.is_comment), len(lines))
    candidates = lines[max(at - 1, 0) : at + 1][::-1]
    sizes = [_Size(line, *size) for line in candidates if len(size := counts_in_comment(line)) == 3]
    if sizes:
        return sizes
    if at == len(lines):
        raise text.error(None, "the size line (rows, columns, entries) is missing")
    found = quoted(lines[at].text)
    raise text.error(lines[at].number, f"expected rows, columns and entries, but found {found}")


_Entries = tuple[_Size, NDArray[np.int32], Listed]


def _read_entries(text: Text, sizes: list[_Size], with_weights: bool) -> _Entries:
    try:
        return _entries(text, sizes[0], with_weights)
    except InputError:
        for size in sizes[1:]:
            with suppress(InputError):
                return _entries(text, size, with_weights)
        raise


def _read_array(text: Text, banner_line: int, words: set[str]) -> _Entries:
    """Every entry, column by column; of a symmetric matrix, those from the diagonal down."""
    line = next(iter(text.head_rows), Line(banner_line, ""))
    if len(shape := counts_in(line.text.split()) or []) != 2:
        raise text.error(line.number, f"expected rows and columns, but found {quoted(line.text)}")
    rows, columns = shape
    require_backing(text, line.number, rows + columns, 0)
    tops = (np.arange(columns) + ("skew-symmetric" in words)) * bool(words & _SYMMETRIES)
    starts = np.concatenate([[0], np.cumsum(np.maximum(rows - tops, 0))])
    collector, weights, seen = Collector(), Column(np.float64), 0
    for fields in scan(text, line.number + 1):
        fields.require_width(width := 1 + ("complex" in words), width, "one entry")
        parts = [weight_list.of_column(fields, column) for column in range(width)]
        if bad := next((part for part in parts if part.line is not None), None):
            raise text.error(bad.line, f"{quoted(bad.spelling)} is not a finite number")
        stored = np.flatnonzero(np.any([part.values for part in parts], axis=0))
        weights.append(parts[0].values[stored])
        column = starts.searchsorted(stored + seen, side="right") - 1
        row = stored + seen - starts[column] + tops.take(column, mode="clip") if columns else stored
        collector.add(interleave(row, column))
        seen += len(fields.counts)
    require_count(text, line.number, "entries", int(starts[-1]), seen)
    values = weights.array()
    return (
        _Size(line, rows, columns, seen),
        collector.take(),
        None if (values == 1).all() else values,
    )


def _entries(text: Text, size: _Size, with_weights: bool) -> _Entries:
    vertices = size.rows if size.rows == size.columns else size.rows + size.columns
    require_backing(text, size.line.number, vertices, size.entries)
    collector, width = Collector(), 0
    weights = weight_list.WeightList(text.place)
    for fields in scan(text, size.line.number + 1):
        fields.require_width(2, None, "a row and a column")
        width = width or int(fields.counts[0])
        fields.require_width(width, width, f"{width}, as in the first entry")
        ends = fields.indices(fields.columns(0, 1), max(size.rows, size.columns), 1, _NAME)
        if size.rows != size.columns:
            shorter = fields.columns(int(size.columns < size.rows))
            fields.indices(shorter, min(size.rows, size.columns), 1, _NAME)
        collector.add(ends)
        if with_weights and width > 2:
            weights.add(weight_list.of_column(fields, 2))
    require_count(text, size.line.number, "entries", size.entries, collector.edges)
    return size, collector.take(), weights.take()


def lacks_only_banner(text: Text) -> bool:
    """Whether the file opens with a size line, as Matrix Market does below its banner."""
    rows = [line.text.split() for line in text.head_rows]
    size = counts_in(rows[0]) if rows else None
    if size is None or len(size) != 3 or len(rows) < 2:
        return False
    named = text.source.filename.lower().endswith(".mtx")
    if size[0] == size[1]:
        return size[0] > 1 and (named or all(len(row) == 2 for row in rows[1:]))
    entries = [counts_in(row[:2]) or [] for row in rows[1:]]
    inside = all(len(at) == 2 and 0 < at[0] <= size[0] and 0 < at[1] <= size[1] for at in entries)
    return named and inside and len(entries) <= size[2]
