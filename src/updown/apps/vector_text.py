"""A vector from text: numbers that are separated by line ends, blanks or commas."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk.resources import memory_bytes
from updown.graphs.formats import matrix_market
from updown.graphs.text import COMMENT_MARKS, Block, Line, Text, lines_of
from updown.graphs.wording import quoted

_INTEGER = re.compile(r"[-+]?[0-9]+")
_REAL = re.compile(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[-+]?[0-9]+)?|inf|infinity)", re.I | re.A)
_HEADER = re.compile(r"(?!(inf|infinity|nan|na|n/a|null|none)$)[^\W\d]\S*", re.I)
# A percent sign that touches a number is a unit, and # before a capital a spreadsheet's error.
_COMMENT = re.compile(r"(^|\s)%.*|#(?!N/A|[A-Z/0]+[!?]).*")
_FIELD = re.compile(r'"[^"]*"(?![^ \t,])|[^ \t,]+')
_EMPTY_FIELD = re.compile(r",[ \t]*,")
_ONE_NUMBER = re.compile(
    r"[-+]?([0-9]+(,[0-9]+)?|[0-9]{1,3}((,[0-9]{3})*(\.[0-9]+)?|(\.[0-9]{3})+(,[0-9]+)?))"
    r"([eE][-+]?[0-9]+)?"
)
_FORM = (
    "a vector is numbers such as 12 or -1.5e3, separated by line ends, blanks or commas,"
    " under a header of at most one word"
)
_INTEGER_BYTES = b"0123456789+- \t\n"
_MOST_DIGITS = 400  # More than any double has before its point.


def parse_vector(text: Text) -> NDArray[Any]:
    # Its banner looks like a comment, and its sizes and indices would pass for values.
    if matrix_market.banner(text) or text.source.filename.lower().endswith(".mtx"):
        raise text.error(
            None, "a Matrix Market file is not a list of numbers; save its values as text or .npy"
        )
    return _Parser(text).parse()


class _Parser:
    def __init__(self, text: Text) -> None:
        self._text = text
        self._has_rows = self._has_reals = self._commas_separate = False
        self._oversized: Line | None = None  # An error, unless reals make the vector float64.

    def parse(self) -> NDArray[Any]:
        parts, size = [np.empty(0, np.int64)], 0
        for block in self._text.blocks():
            plain = self._plain_numbers(block)
            parts.append(self._numbers(block) if plain is None else plain)
            size += parts[-1].nbytes
            if size > memory_bytes() // 4:
                raise self._text.error(None, "the numbers exceed a quarter of the memory")
        if self._oversized and not self._has_reals:
            line, spelling = self._oversized
            raise self._text.error(line, f"{quoted(spelling)} does not fit a signed 64-bit integer")
        return np.concatenate(parts)

    def _plain_numbers(self, block: Block) -> NDArray[Any] | None:
        """The fast path, for a block of nothing but good numbers and white space."""
        others = block.data.translate(None, _INTEGER_BYTES)
        if others.strip(b".eE"):
            return None
        kind = float if others else int
        try:
            numbers = np.array(list(map(kind, block.data.split())), kind)
        except (ValueError, OverflowError):
            return None
        if np.isinf(numbers).any():
            return None
        self._has_rows |= len(numbers) > 0
        self._has_reals |= bool(others)
        return numbers

    def _numbers(self, block: Block) -> NDArray[Any]:
        rows = list(self._rows(block))
        self._question_commas(rows)
        numbers = []
        for row in rows:
            if _EMPTY_FIELD.search(row.text):
                raise self._text.error(row.number, "a value is missing between two commas")
            numbers += [self._number(row.number, field) for field in _FIELD.findall(row.text)]
        return np.array(numbers, np.float64 if self._has_reals or self._oversized else np.int64)

    def _rows(self, block: Block) -> Iterator[Line]:
        """The lines that hold numbers, without comments and the empty cells around them."""
        for number, text in lines_of([block]):
            if any(mark in text for mark in COMMENT_MARKS):
                text = _COMMENT.sub("", text)
            text = text.strip().strip(", \t")
            if not text.strip('"'):
                continue
            first, self._has_rows = not self._has_rows, True
            if not (first and _HEADER.fullmatch(text.strip('"')) and "," not in text):
                yield Line(number, text)

    def _question_commas(self, rows: list[Line]) -> None:
        """A column such as 1,5 or 1,500 must not silently become twice as many numbers."""
        suspect = next((row for row in rows if "," in row.text), None)
        if suspect is None or self._commas_separate:
            return
        words = [word for row in rows for word in row.text.split()]
        alike = len(words) == len(rows) or all("," in word for word in words)
        if len(words) > 1 and alike and all(map(_ONE_NUMBER.fullmatch, words)):
            raise self._text.error(
                suspect.number,
                f"a comma in {quoted(suspect.text)} could be part of a number; write numbers like"
                " 1234.5, and put a blank after a comma that separates them",
            )
        self._commas_separate = True

    def _number(self, line: int, field: str) -> int | float:
        spelling = field.strip('"').strip().replace("\N{MINUS SIGN}", "-")
        if len(spelling) > _MOST_DIGITS or not _REAL.fullmatch(spelling):
            raise self._text.error(line, f"{quoted(field)} is not a number; {_FORM}")
        real = float(spelling)
        if math.isinf(real) and "inf" not in spelling.lower():
            raise self._text.error(line, f"{quoted(field)} is too large for a double")
        if not _INTEGER.fullmatch(spelling):
            self._has_reals = True
            return real
        if not -(2**63) <= (integer := int(spelling)) < 2**63:
            self._oversized = self._oversized or Line(line, field)
        return integer
