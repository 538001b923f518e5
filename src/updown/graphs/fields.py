"""The fields of a block of lines, found and turned into integers without a Python loop."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from updown.bulk.resources import core_count
from updown.graphs.labels import Labels, label_array
from updown.graphs.spellings import whole_number
from updown.graphs.text import Block, Text
from updown.graphs.wording import counted, quoted

Indices = NDArray[np.int64]
_Parsed = TypeVar("_Parsed")

_MOST_THREADS = 4  # They share the interpreter lock between steps.
_MAX_DIGITS = 19
_LONGEST_REAL = 32
_PADDING = 24  # three words before the first field, so that every load stays inside the buffer
_LAST_BYTES = np.array([(1 << 64) - (1 << 8 * (8 - count)) for count in range(9)], np.uint64)
_EACH_BYTE = 0x0101010101010101


class Fields:
    """The rows of a block, without comments. Fields are named by their index in the block.

    Row r is on line `lines[r]` and has `counts[r]` fields, numbered from `first[r]`.
    """

    def __init__(
        self,
        text: Text,
        block: Block,
        *,
        separator: str | None = None,
        comments: bytes = b"#%",
        keep_blank: bool = False,
    ) -> None:
        self.text = text
        self._data = bytes(_PADDING) + _tidied(block.data, separator)
        self._bytes = np.frombuffer(self._data, np.uint8, offset=_PADDING)
        self._ends, self._lengths, totals = _split(self._bytes, separator)
        self.counts: Indices = _gaps(totals, 0)
        self.first: Indices = totals - self.counts
        self.lines: Indices = np.arange(block.line, block.line + len(totals))
        dropped = comments if keep_blank else comments + b"\n"
        has_blanks = not (self.counts.all() and self._lengths.all())
        if has_blanks or any(mark in block.data for mark in comments):
            self.keep(~self.begin_with(dropped))

    def begin_with(self, characters: bytes) -> NDArray[np.bool_]:
        """Which rows begin with one of the characters. A blank row begins with a line feed."""
        wanted = np.zeros(256, bool)
        wanted[list(characters)] = True
        if not len(self._ends):
            return np.full(len(self.first), wanted[ord("\n")])
        starts = self._ends.take(self.first, mode="clip") - self._lengths.take(
            self.first, mode="clip"
        )
        return wanted.take(np.where(self.counts > 0, self._bytes[starts], ord("\n")))

    def keep(self, rows: NDArray[np.bool_]) -> None:
        if not rows.all():
            self.counts, self.first, self.lines = (
                self.counts[rows],
                self.first[rows],
                self.lines[rows],
            )

    def columns(self, *positions: int) -> Indices:
        """The fields at these positions, row by row."""
        fields = np.empty(len(self.first) * len(positions), np.int64)
        for at, position in enumerate(positions):
            np.add(self.first, position, out=fields[at :: len(positions)])
        return fields

    def every(self) -> tuple[Indices, Indices, Indices]:
        """Every field, its row, and its position in the row."""
        rows = np.repeat(np.arange(len(self.counts)), self.counts)
        positions = np.arange(len(rows)) - (np.cumsum(self.counts) - self.counts)[rows]
        return self.first[rows] + positions, rows, positions

    def line_of(self, field: int) -> int:
        return int(self.lines[self.first.searchsorted(field, side="right") - 1])

    def spelling(self, field: int) -> str:
        end = _PADDING + self._ends[field]
        return self._data[end - self._lengths[field] : end].decode(errors="replace")

    def padded(self, fields: Indices) -> NDArray[np.uint8] | None:
        """The bytes of each in a row, and then zeros; or None if one is too long for a number."""
        lengths = self._lengths[fields]
        if (longest := int(lengths.max(initial=1))) > _LONGEST_REAL:
            return None
        steps = np.arange(longest)
        rows = self._bytes.take((self._ends[fields] - lengths)[:, None] + steps, mode="clip")
        rows *= steps < lengths[:, None]
        return rows

    def require_width(self, least: int, most: int | None, what: str) -> None:
        wrong = self.counts < least
        if most is not None:
            wrong |= self.counts > most
        if wrong.any():
            row = wrong.argmax()
            found = counted(int(self.counts[row]), "field")
            raise self.text.error(int(self.lines[row]), f"found {found}, but expected {what}")

    def plain_integers(self, fields: Indices) -> Indices | None:
        """The values, if every field is digits without a leading zero and fits in an int64."""
        ends, lengths = self._ends, self._lengths
        if len(fields) < len(ends) or fields[:1].any():  # Otherwise these are all fields, in order.
            ends, lengths = ends.take(fields), lengths.take(fields)
        return self._digits(ends, lengths)

    def _digits(self, ends: Indices, lengths: Indices) -> Indices | None:
        if not len(ends):
            return np.empty(0, np.int64)
        if lengths.min() == 0 or (longest := int(lengths.max())) > _MAX_DIGITS:
            return None
        if ((self._bytes.take(ends - lengths) == ord("0")) & (lengths > 1)).any():
            return None
        words = np.ndarray(len(self._data) - 7, "<u8", self._data, strides=(1,))
        values = _eight_digits(words[_PADDING - 8 :][ends], lengths)
        for done in range(8, longest, 8):
            higher = _eight_digits(words[_PADDING - 8 - done :][ends], lengths - done)
            if values is None or higher is None:
                return None
            higher *= np.uint64(10**done)
            values += higher
        if values is None or (longest == _MAX_DIGITS and values.max() >= 1 << 63):
            return None
        return values.view(np.int64)

    def integers(self, fields: Indices) -> Indices:
        """The values in any spelling, or an error at the first field that is not an integer."""
        values = self.plain_integers(fields)
        if values is None:
            values = np.fromiter(map(self._integer, fields.tolist()), np.int64, len(fields))
        return values

    def wide_integers(self, fields: Indices) -> Labels:
        """Like `integers`, but an object array if some need all 64 bits for their magnitude."""
        values = self.plain_integers(fields)
        if values is None:
            return label_array([self._integer(field, 1 << 64) for field in fields.tolist()])
        return values

    def signed_integers(self, fields: Indices) -> Indices:
        """Like `integers`, but in bulk even if they have signs."""
        ends, lengths = self._ends[fields], self._lengths[fields]
        signs = self._bytes[ends - lengths]
        values = self._digits(ends, lengths - np.isin(signs, list(b"+-")))
        if values is None:
            return self.integers(fields)
        return np.where(signs == ord("-"), -values, values)

    def indices(self, fields: Indices, count: int, base: int, format: str) -> NDArray[np.int32]:
        """Vertex numbers from 0, for a format that numbers `count` vertices from `base`."""
        values = self.integers(fields)
        outside = (values < base) | (values >= count + base)
        if outside.any():
            at = outside.argmax()
            cause = (
                f"exceeds the declared size of {count:,}" if values[at] >= base else "is too low"
            )
            raise self.text.error(
                self.line_of(fields[at]),
                f"index {values[at]} {cause} ({format} counts from {base})",
            )
        return (values - base).astype(np.int32)

    def _integer(self, field: int, bound: int = 1 << 63) -> int:
        spelling = self.spelling(field)
        value = whole_number(spelling)
        if value is None or abs(value) >= bound:
            raise self.text.error(
                self.line_of(field), f"{quoted(spelling)} is not a 64-bit integer"
            )
        return value


def scan(
    text: Text, first_line: int, *, comments: bytes = b"#%", keep_blank: bool = False
) -> Iterator[Fields]:
    """The fields between white space, block by block."""
    for block in text.blocks(first_line):
        fields = Fields(text, block, comments=comments, keep_blank=keep_blank)
        if len(fields.counts):
            yield fields


def map_ahead(
    parse: Callable[[Block], _Parsed], blocks: Iterable[Block]
) -> Iterator[tuple[Block, _Parsed]]:
    """Each block with its result, in order, while threads parse the next few."""
    pending: deque[tuple[Block, Future[_Parsed]]] = deque()
    threads = min(core_count(), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        for block in blocks:
            pending.append((block, pool.submit(parse, block)))
            if len(pending) > 2 * threads:
                oldest, result = pending.popleft()
                yield oldest, result.result()
        yield from ((block, result.result()) for block, result in pending)


def _tidied(data: bytes, separator: str | None) -> bytes:
    if separator is None:
        return data if data.isascii() else data.replace("\N{NO-BREAK SPACE}".encode(), b" ")
    return data.replace(f"{separator} ".encode(), separator.encode()) if b" " in data else data


def _split(data: NDArray[np.uint8], separator: str | None) -> tuple[Indices, Indices, Indices]:
    """The end and length of each field, and the number of fields up to the end of each line."""
    if separator is None:
        ends = np.flatnonzero(data <= ord(" "))
    else:
        ends = np.flatnonzero((data == ord(separator)) | (data == ord("\n")))
    lengths = _gaps(ends, -1)
    lengths -= 1
    last = np.flatnonzero(data.take(ends) == ord("\n"))
    if separator is not None or lengths.all():
        return ends, lengths, last + 1
    filled = lengths > 0
    return ends[filled], lengths[filled], np.cumsum(filled, dtype=np.int64)[last]


def _gaps(values: Indices, before: int) -> Indices:
    """np.diff with a first value, without its copy."""
    gaps = np.empty_like(values)
    gaps[:1] = values[:1] - before
    np.subtract(values[1:], values[:-1], out=gaps[1:])
    return gaps


def _eight_digits(words: NDArray[np.uint64], lengths: Indices) -> NDArray[np.uint64] | None:
    """The numbers in the last `lengths` bytes of each word, or None unless all are digits."""
    words ^= np.uint64(ord("0") * _EACH_BYTE)
    words &= _LAST_BYTES.take(lengths, mode="clip")
    if words.view(np.uint8).max() > 9:
        return None
    # Each round joins neighbouring groups of digits: ones to pairs, pairs to fours, fours to eight.
    for digits, groups in [(1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF)]:
        words *= np.uint64((10**digits << 8 * digits) + 1)
        words >>= np.uint64(8 * digits)
        words &= np.uint64(groups)
    return words
