"""Adjacency lists: on each line a vertex, then the vertices that it points to."""

import re

import numpy as np
from numpy.typing import ArrayLike

from updown.bulk.columns import Column
from updown.graphs import csr
from updown.graphs.fields import scan
from updown.graphs.formats import interactions
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges, interleave, renamed
from updown.graphs.formats.rows import is_decoration, split
from updown.graphs.labels import Labels, number
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.spellings import Spellings, is_integer
from updown.graphs.text import Text, lines_of

# NetworkX allows a comment after a list. A # that is quoted, or joined to a word, is a label.
_BEFORE_COMMENT = re.compile(r'((?:"[^"]*"|[^"])*?)\s#(?:\s|$)')

_QUOTED = re.compile(r'"[^"]*"')
_FIRST_WORD = re.compile(r'([^\t,;|"]+?)(?::\s|:$|\t)')

_FIELDS_PER_BLOCK = 1 << 16


class _Lists:
    """Every field of the file, and the number of them in every row."""

    def __init__(self) -> None:
        self.fields, self.counts = Collector(), Column(np.int64)

    def add(self, fields: ArrayLike, counts: ArrayLike) -> None:
        self.fields.add(np.array(fields, np.int64))
        self.counts.append(np.array(counts, np.int64))


# The labels, the vertex of every field, and the counts.
_Numbered = tuple[Labels, csr.Integers, csr.Integers]


def read(text: Text, choices: Choices) -> Edges:
    if interactions.has_relations(text):
        cause = (
            "the second word of each line looks like a relation, not a vertex; pass --format sif"
        )
        raise text.error(text.head_rows[0].number, cause)
    labels, vertices, counts = _numbered(text) or _named(text)
    if not len(counts):
        raise text.error(None, "the file holds no vertices")
    collector = Collector()
    for ends in Pieces(np.concatenate([[0], np.cumsum(counts)]), vertices).in_order(_ends):
        collector.add(ends)
    return Edges(labels, collector.take())


def _ends(rows: Rows) -> csr.Integers:
    firsts = rows.offsets[:-1]
    sources = np.repeat(rows.targets[firsts], rows.degrees - 1)
    return interleave(sources, np.delete(rows.targets, firsts))


def _numbered(text: Text) -> _Numbered | None:
    lists = _Lists()
    for fields in scan(text, 1):
        if (integers := fields.plain_integers(fields.every()[0])) is None:
            return None
        lists.add(integers, fields.counts)
    return *number(lists.fields.take()), lists.counts.array()


def _without_comment(line: str) -> str:
    match = _BEFORE_COMMENT.match(line) if "#" in line else None
    return match[1] if match else line


def _separator(text: Text) -> str | None:
    """Rows may have any length here, so a mark counts if most that have several words have it."""
    lines = [_QUOTED.sub("q", _without_comment(line.text)).strip() for line in text.head_rows]
    lines = [line for line in lines if re.search(r"[\s,;|]", line)]
    return next((m for m in ";|,\t" if 2 * sum(m in line for line in lines) > len(lines)), None)


def _words(line: str, separator: str | None) -> list[str]:
    """Both `1: 2 3` and `1, 2, 3` are common, and so are `1: 2, 3` and `1<tab>2 3`."""
    if separator is not None and (first := _FIRST_WORD.match(line)):
        line = first[1] + separator + line[first.end() :]
    words = split(line, separator)
    if separator is None or all(map(is_integer, " ".join(words).split())):
        words = " ".join(words).split() if separator else [word.rstrip(":,") for word in words]
    return list(filter(None, words))


def _named(text: Text) -> _Numbered:
    spellings, lists = Spellings(text), _Lists()
    codes: list[int] = []
    counts: list[int] = []
    separator = _separator(text)
    for line in lines_of(text.blocks()):
        is_skipped = line.is_comment or is_decoration(line)
        words = [] if is_skipped else _words(_without_comment(line.text), separator)
        if words:
            codes.extend(spellings.code(word, line.number) for word in words)
            counts.append(len(words))
        if len(codes) >= _FIELDS_PER_BLOCK:
            lists.add(codes, counts)
            codes, counts = [], []
    lists.add(codes, counts)
    labels, vertex = spellings.resolve()
    return labels, renamed(lists.fields.take(), vertex), lists.counts.array()
