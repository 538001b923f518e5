"""A source as blocks of whole lines, whatever its encoding and line ends."""

import codecs
import io
import re
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from updown.errors import InputError
from updown.files import encoding_of
from updown.graphs.csr import keep_temporaries_mapped
from updown.graphs.limits import MAX_DOCUMENT_BYTES
from updown.graphs.sources import Source
from updown.graphs.wording import quoted

COMMENT_MARKS = ("#", "%")

LONG_LINE = 1 << 20  # No edge is that long, so only this much of a line is looked at in the head.
UNDECODED = re.compile("[\udc80-\udcff]")
WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}

_OPENING_BYTES = 1 << 14
_MAX_LINE_BYTES = 64 << 20
_MOST_TYPED_BYTES = 1 << 14  # Smaller files are often typed, and left without a last line end.
_HEAD_ROWS = 500
_HEAD_CHARACTERS = 1 << 20
_HEAD_LINES = 100_000


class Block(NamedTuple):
    """Lines that each end in a line feed: UTF-8, or the bytes of an undeclared code page."""

    line: int
    data: bytes


class Line(NamedTuple):
    number: int
    text: str

    @property
    def is_comment(self) -> bool:
        return self.text.lstrip().startswith(COMMENT_MARKS)


class Text:
    """A text file, and the means to say something about a place in it."""

    def __init__(self, source: Source, encoding: str | None, note: Callable[[str], None]) -> None:
        self.source, self._encoding, self._note = source, encoding, note
        self._said: set[tuple[int | None, str]] = set()
        self._codec = self._choose_codec()
        self._rewrites: tuple[Callable[[Block], bytes], ...] = ()

    def rewritten(self, rewrite: Callable[[Block], bytes]) -> "Text":
        """The same file with each block changed. The lines must stay as many."""
        other = Text(self.source, self._encoding, lambda remark: None)
        other._note, other._said, other._rewrites = (
            self._note,
            self._said,
            (*self._rewrites, rewrite),
        )
        return other

    def place(self, line: int | None) -> str:
        return self.source.name if line is None else f"{self.source.name}, line {line}"

    def error(self, line: int | None, cause: str) -> InputError:
        return InputError(f"{self.place(line)}: {cause}")

    def note(self, line: int | None, remark: str) -> None:
        """Make a remark, once however often the file is read."""
        if (line, remark) not in self._said:
            self._said.add((line, remark))
            self._note(f"{self.place(line)}: {remark}")

    def sibling(self, filename: str) -> "Text | None":
        source = self.source.sibling(filename)
        return None if source is None else Text(source, self._encoding, self._note)

    @cached_property
    def opening(self) -> str:
        """The first characters, for formats that need have no line ends."""
        start = next(filter(None, self._transcoded()), b"")[:_OPENING_BYTES]
        return start.decode("utf-8-sig", errors="replace")

    def whole(self) -> str:
        held = bytearray()
        for chunk in self._transcoded():
            held += chunk
            if len(held) > MAX_DOCUMENT_BYTES:
                limit = f"its format's limit of {MAX_DOCUMENT_BYTES >> 20} MiB"
                raise self.error(None, f"this exceeds {limit}; export its edges as CSV or Parquet")
        whole = held.decode("utf-8-sig", errors="surrogateescape")
        return self.label(whole.replace("\r\n", "\n").replace("\r", "\n"))

    def label(self, spelling: str) -> str:
        """With the bytes that were not UTF-8 decoded."""
        if spelling.isascii() or not UNDECODED.search(spelling):
            return spelling
        self.note(None, "guessed the encoding cp1252; if that is wrong, pass --encoding")
        return spelling.translate(WINDOWS_1252)

    @cached_property
    def _top(self) -> tuple[list[Line], bool]:
        head: list[Line] = []
        rows = characters = 0
        for line in lines_of(self.blocks()):
            if not line.text or line.text.isspace():
                continue
            if rows == _HEAD_ROWS or characters > _HEAD_CHARACTERS or len(head) == _HEAD_LINES:
                return head, True
            head.append(Line(line.number, line.text[:LONG_LINE]))
            if not head[-1].is_comment:
                rows += 1
                characters += len(line.text)
        return head, False

    @property
    def head(self) -> list[Line]:
        """The first lines that are not blank, from which the format is recognised."""
        return self._top[0]

    @property
    def head_is_partial(self) -> bool:
        return self._top[1]

    @property
    def has_long_line(self) -> bool:
        """Whether a row of the head has been cut short."""
        return any(len(line.text) == LONG_LINE for line in self.head_rows)

    @cached_property
    def head_rows(self) -> list[Line]:
        """The head without its comments."""
        return [line for line in self.head if not line.is_comment]

    @cached_property
    def opening_comments(self) -> list[Line]:
        rows = self.head_rows
        return [line for line in self.head if not rows or line.number < rows[0].number]

    def blocks(self, first_line: int = 1) -> Iterator[Block]:
        keep_temporaries_mapped()
        line = 1
        for data in self._whole_lines():
            if not data.isascii():  # Files that were joined end to end each bring a mark.
                data = data.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
            if b"\0" in data:
                raise self.error(
                    line + data.count(b"\n", 0, data.index(b"\0")),
                    "a NUL byte: the file is damaged, or is not in a known format",
                )
            for rewrite in self._rewrites:
                data = rewrite(Block(line, data))
            following = line + int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
            if line >= first_line:
                yield Block(line, data)
            elif following > first_line:
                yield Block(first_line, data.split(b"\n", first_line - line)[-1])
            line = following

    def _whole_lines(self) -> Iterator[bytes]:
        unfinished = bytearray()
        after_return, size = False, 0
        for chunk in self._transcoded():
            data = chunk.removeprefix(b"\n") if after_return else chunk
            after_return, size = chunk.endswith(b"\r"), size + len(chunk)
            if b"\r" in data:
                data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            # Binary data is passed on at once, to be refused before a line end turns up.
            end = len(data) if b"\0" in data else data.rfind(b"\n") + 1
            if end:
                yield b"".join((unfinished, data[:end]))
                unfinished.clear()
            unfinished += data[end:]
            if len(unfinished) > _MAX_LINE_BYTES:
                raise self.error(None, f"a line exceeds the limit of {_MAX_LINE_BYTES >> 20} MiB")
        if unfinished := unfinished.removesuffix(b"\x1a"):  # DOS marks the end so.
            if size > _MOST_TYPED_BYTES:
                self.note(None, "the last line has no line end, so the file may be cut short")
            yield bytes(unfinished) + b"\n"

    def _transcoded(self) -> Iterator[bytes]:
        chunks = self.source.chunks()
        if self._codec is None:
            yield from chunks
            return
        line = 1
        try:
            for text in codecs.iterdecode(chunks, self._codec):
                yield text.encode()
                line += text.count("\n")
        except UnicodeError as problem:
            if isinstance(problem, UnicodeDecodeError):
                before = problem.object[: problem.start]
                line += before.decode(problem.encoding, "ignore").count("\n")
            raise self.error(
                line, f"this is not {self._codec} text: it is damaged, or needs another --encoding"
            ) from None

    def _choose_codec(self) -> str | None:
        """The codec to decode with, or None to take the bytes as they are."""
        start = self.source.start
        if start.startswith(codecs.BOM_UTF8):
            return None
        if (marked := encoding_of(start)) != "utf-8-sig":
            return marked
        if self._encoding is not None:
            try:
                "0".encode(self._encoding)
            except (LookupError, ValueError):
                raise InputError(f"{quoted(self._encoding)} is not a known encoding") from None
            return self._encoding
        for codec, high, low in [("utf-16-le", 1, 0), ("utf-16-be", 0, 1)]:
            if start[high::2].count(0) > len(start) // 4 and 0 not in start[low::2]:
                self.note(None, f"guessed the encoding {codec}")
                return codec
        return None


def lines_of(blocks: Iterable[Block]) -> Iterator[Line]:
    """Each line; bytes that are not UTF-8 are kept as surrogates."""
    for block in blocks:
        # Often only the first few are wanted.
        for number, data in enumerate(io.BytesIO(block.data), block.line):
            yield Line(number, data[:-1].decode(errors="surrogateescape"))
