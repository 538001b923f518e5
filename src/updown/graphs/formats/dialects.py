"""Rewrites what NetworkX and R put in an edge list, so that its rows are plain cells."""

import re
from functools import partial

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.rows import head_table
from updown.graphs.spellings import is_real
from updown.graphs.text import Block, Text

_TUPLE = r"\((?:[^()\n]|\([^()\n]*\))*+\)"
_TUPLE_NODE = re.compile(rf"(?<![^\s,;|]){_TUPLE}(?![^\s,;|])".encode())
_TUPLE_EDGE = re.compile(rf"\s*{_TUPLE}[\s,;|]+{_TUPLE}($|[\s,;|])")
_DICTIONARY = re.compile(rb"(?m)(?<=[ \t,;|])\{(?:\}|['\"].*\})[ \t]*$")
_VALUE = rb"""['"]: (?:np\.\w+\()?['"]?([^,;})'"\s]*)"""


def has_dictionaries(text: Text) -> bool:
    rows = [line.text.encode(errors="replace") for line in text.head_rows]
    return bool(rows) and all(map(_DICTIONARY.search, rows))


def without_dictionaries(text: Text, choices: Choices) -> Text:
    """Each becomes the weight that it holds, or an empty cell."""
    entry = re.compile(rb"""[{ ]['"]""" + re.escape(choices.weight_attribute.encode()) + _VALUE)

    def weight(dictionary: re.Match[bytes]) -> bytes:
        found = entry.search(dictionary[0]) if choices.weights else None
        return found[1] if found and found[1] else b"{}"

    return text.rewritten(lambda block: _DICTIONARY.sub(weight, block.data))


def with_tuples_quoted(text: Text) -> Text:
    if not (text.head_rows and all(_TUPLE_EDGE.match(line.text) for line in text.head_rows)):
        return text
    quote = partial(_TUPLE_NODE.sub, lambda node: b'"' + node[0].replace(b'"', b'""') + b'"')
    return text.rewritten(lambda block: quote(block.data))


def lacks_corner(text: Text) -> bool:
    """R's write.table gives its row names no heading."""
    rows = head_table(text)[1]
    if len(rows) < 2 or any(len(row.cells) != len(rows[0].cells) + 1 for row in rows[1:]):
        return False
    header, names = rows[0].cells, [row.cells[0] for row in rows[1:]]
    if len(header) < 2 or any(map(is_real, header)) or len(set(names)) < len(names):
        return False
    are_quoted = all(line.text.lstrip().startswith('"') for line in text.head_rows)
    return are_quoted or names == [str(count) for count in range(1, len(rows))]


def with_corner(text: Text) -> Text:
    """The row names get an empty heading, as pandas gives them."""
    if not lacks_corner(text):
        return text
    separator, (header, *_) = head_table(text)
    text.note(header.line, "the header is one name short, so column 1 is taken as R's row names")

    def insert(block: Block) -> bytes:
        if not 0 <= (before := header.line - block.line) < block.data.count(b"\n"):
            return block.data
        *above, rest = block.data.split(b"\n", before)
        return b"\n".join([*above, b'""' + (separator or " ").encode() + rest])

    return text.rewritten(insert)
