"""Adjacency lists: on each line a vertex, then the vertices that it points to."""

import re

import numpy as np

from updown.graphs import csr
from updown.graphs.fields import scan
from updown.graphs.formats.edges import Edges, interleave
from updown.graphs.formats.rows import split
from updown.graphs.labels import Labels, number
from updown.graphs.limits import require_room
from updown.graphs.spellings import Spellings
from updown.graphs.text import Text, lines_of

# NetworkX allows a comment after a list. A # that is quoted, or joined to a word, is a label.
_BEFORE_COMMENT = re.compile(r'((?:"[^"]*"|[^"])*?)\s#(?:\s|$)')

# The labels, the vertex of every field in the file, and the number of fields in every row.
_Lists = tuple[Labels, csr.Integers, csr.Integers]


def read(text: Text) -> Edges:
    labels, vertices, counts = _numbered(text) or _named(text)
    if not len(counts):
        raise text.error(None, "the file holds no vertices")
    firsts = np.cumsum(counts) - counts
    ends = interleave(np.repeat(vertices[firsts], counts - 1), np.delete(vertices, firsts))
    return Edges(labels, ends.astype(np.int32, copy=False))


def _numbered(text: Text) -> _Lists | None:
    values, counts, seen = [np.empty(0, np.int64)], [np.empty(0, np.int64)], 0
    for fields in scan(text, 1):
        if (integers := fields.plain_integers(fields.every()[0])) is None:
            return None
        values.append(integers)
        counts.append(fields.counts)
        seen += len(integers)
        require_room(text.source.name, 0, seen)
    return *number(np.concatenate(values)), np.concatenate(counts)


def _without_comment(line: str) -> str:
    match = _BEFORE_COMMENT.match(line) if "#" in line else None
    return match[1] if match else line


def _named(text: Text) -> _Lists:
    spellings = Spellings(text)
    codes: list[int] = []
    counts = []
    for line in lines_of(text.blocks()):
        words = [] if line.is_comment else split(_without_comment(line.text), None)
        # Both `1: 2 3` and `1, 2, 3` are common.
        words = [word for word in (word.rstrip(":,") for word in words) if word]
        if words:
            codes.extend(spellings.code(word, line.number) for word in words)
            counts.append(len(words))
    labels, vertex = spellings.resolve()
    return labels, vertex[np.array(codes, np.int64)], np.array(counts, np.int64)
