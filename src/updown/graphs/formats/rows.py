"""Lines as rows of cells, quoted or not, and the separator that a file uses."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain, repeat
from typing import NamedTuple
from weakref import WeakKeyDictionary

from updown.graphs.spellings import is_integer
from updown.graphs.text import COMMENT_MARKS, Block, Line, Text

_SEPARATORS = ("\t", ";", ",", "|")  # Earlier ones are rarer inside a label, and win a tie.
_WORD = re.compile(r'"((?:[^"]++|"")*+)"(?!\S)|(\S+)')
_QUOTED_WORD = re.compile(r'(?<![^\s,;|])"(?:[^"]++|"")*+"(?![^\s,;|])')
_ATTRIBUTES = re.compile(r" \{.*\}\s*$")  # NetworkX ends each edge with a dictionary.
_MARKDOWN_RULE = re.compile(r"\|?(?: *:?-{3,}:? *\|)+(?: *:?-{3,}:?)?")
_EXCEL_HINT = re.compile(r'"?sep=([\t;,|])"?')
_COMMENT = re.compile(rb"(?m)^[^\w\n\"]*[#%]")
_BLANKS = re.compile(r"[ \t]+")
_OTHER_SPACE = re.compile(r"[^\S \n]")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """The number of cells up to the last that is not empty."""
        count = len(self.cells)
        while count and not self.cells[count - 1]:
            count -= 1
        return count

    def at(self, *columns: int) -> list[str]:
        """The cells in these columns, empty where the row is too short."""
        cells = self.cells
        return [cells[column] if column < len(cells) else "" for column in columns]


_HEAD_TABLES: WeakKeyDictionary[Text, tuple[str | None, list[Row]]] = WeakKeyDictionary()


def split(line: str, separator: str | None) -> list[str]:
    """The cells of one line. No separator means any white space."""
    if '"' not in line:
        return (
            line.split() if separator is None else [cell.strip() for cell in line.split(separator)]
        )
    if separator is None:
        return [bare or inner.replace('""', '"') for inner, bare in _WORD.findall(line)]
    try:
        return _record([line], separator)
    except csv.Error:
        # The quotes are padded, or are part of a label, as in "Duke" Ellington.
        padded = re.sub(rf'" +(?=[{separator}]|$)', '"', line)
        if padded != line:
            return split(padded, separator)
        return [cell.strip() for cell in line.split(separator)]


def _record(lines: Iterable[str], separator: str) -> list[str]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    return [cell.strip() for cell in next(reader)]


def rows_of(
    text: Text, lines: Iterator[Line], separator: str | None, comments: list[Line]
) -> Iterator[Row]:
    """The rows that are not empty. Comments are added to `comments`."""
    for line in lines:
        if line.is_comment:
            comments.append(line)
            continue
        if separator is not None and line.text.count('"') % 2:
            following = (more.text + "\n" for more in chain([line], lines))
            try:
                cells = _record(following, separator)
            except csv.Error:
                raise text.error(line.number, "a quotation mark is not closed") from None
        else:
            cells = split(line.text, separator)
        if any(cells):
            yield Row(line.number, cells)


def table_of(block: Block, separator: str | None) -> list[list[str]] | None:
    """A row for each line, far faster than `rows_of`, but with the cells' padding left on.

    None if the block needs more care: for a comment, or for quotes that are not plain.
    """
    if any(mark.encode() in block.data for mark in COMMENT_MARKS) and _COMMENT.search(block.data):
        return None
    whole = block.data[:-1].decode(errors="surrogateescape")
    lines = whole.split("\n")
    if '"' not in whole:
        return list(map(str.split, lines, repeat(separator)))
    if separator is None and _OTHER_SPACE.search(whole):
        return None
    try:
        rows = list(
            csv.reader(lines, delimiter=separator or " ", skipinitialspace=True, strict=True)
        )
    except csv.Error:
        return None
    return rows if len(rows) == len(lines) else None


def head_table(text: Text) -> tuple[str | None, list[Row]]:
    """The separator, and the first rows, each taken to be one line."""
    if text not in _HEAD_TABLES:
        separator = choose_separator(text.head_rows)
        lines = [line for line in text.head_rows if not is_decoration(line)]
        rows = [Row(line.number, split(line.text, separator)) for line in lines]
        _HEAD_TABLES[text] = separator, [row for row in rows if any(row.cells)]
    return _HEAD_TABLES[text]


def is_decoration(line: Line) -> bool:
    """Excel's hint at the separator, or the rule below a Markdown table's header."""
    return bool(_EXCEL_HINT.fullmatch(line.text) or _MARKDOWN_RULE.fullmatch(line.text.strip()))


def usual_width(rows: Iterable[list[str]]) -> tuple[int, int]:
    """The commonest number of cells above one, and how many rows have it."""
    widths = [len(cells) for cells in rows if len(cells) > 1]
    # Titles come first, so later rows win a tie.
    return Counter(reversed(widths)).most_common(1)[0] if widths else (0, 0)


def choose_separator(lines: list[Line]) -> str | None:
    if lines and (hint := _EXCEL_HINT.fullmatch(lines[0].text)):
        return hint[1]
    texts = [_ATTRIBUTES.sub("", line.text[:4096]) for line in lines if line.text.strip(" \t;,|")]
    # A mark within a quoted word divides nothing.
    texts = [_QUOTED_WORD.sub(lambda word: re.sub("[;,|]", "x", word[0]), text) for text in texts]
    joined = "".join(texts)
    tables = {
        mark: [split(text.strip(" \t"), mark) for text in texts] if mark in joined else []
        for mark in _SEPARATORS
    }
    numeric = {mark: _numeric_rows(table) for mark, table in tables.items()}
    spaced = _numeric_rows([_BLANKS.split(text.strip(), 2) for text in texts])
    if spaced > max(numeric.values()) and 2 * spaced >= len(texts) and not _has_gaps(tables["\t"]):
        return None
    scores = {mark: (numeric[mark], usual_width(table)[1]) for mark, table in tables.items()}
    best = max(_SEPARATORS, key=scores.__getitem__)
    separated = sum(len(cells) > 1 for cells in tables[best])
    return best if numeric[best] > spaced or 2 * separated > len(texts) else None


def _numeric_rows(table: list[list[str]]) -> int:
    return sum(len(cells) > 1 and is_integer(cells[0]) and is_integer(cells[1]) for cells in table)


def _has_gaps(table: list[list[str]]) -> bool:
    """Whether this is a regular table with empty cells, which white space would close up."""
    return usual_width(table)[1] == len(table) and any("" in cells for cells in table)
