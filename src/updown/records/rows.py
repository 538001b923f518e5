"""Splits a file into rows with Python's csv and json, which share nothing with the lanes."""

import csv
import json
import re
from collections.abc import Iterator

from updown.records.values import MAX_FIELD_BYTES

_CSV_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_JSON_LINE = re.compile(rb"[^\n]*\n|[^\n]+")
_LITERALS = {None: "", True: "true", False: "false"}


class MalformedError(Exception):
    """What is wrong with the latest row."""


def delimiter_hint(only_field: str) -> str:
    """For a message about a row that has one field."""
    mark = max(",;\t|", key=only_field.count)
    return f"; set file.delimiter if {mark!r} separates the fields" * (mark in only_field)


class CsvRows:
    """`begin` and `end` are the offsets of the latest row, also if it was malformed."""

    def __init__(self, text: bytes, start: int, delimiter: str, comment: str) -> None:
        self.begin = self.end = start
        self.comments: list[re.Match[bytes]] = []  # Those passed so far.
        self._text, self._delimiter, self._comment = text, delimiter, comment.encode()

    def __iter__(self) -> Iterator[list[bytes]]:
        csv.field_size_limit(max(csv.field_size_limit(), min(len(self._text), 2**31 - 1)))
        try:
            for row in csv.reader(self._lines(), delimiter=self._delimiter, strict=True):
                if len(row) > 1 or (row and (row[0].strip(" ") or len(row[0]) > MAX_FIELD_BYTES)):
                    yield [field.encode("latin-1") for field in row]
                self.begin = self.end
        except csv.Error as problem:
            unclosed = "end of data" in str(problem)
            cause = "a quote is never closed" if unclosed else "text follows a closing quote"
            raise MalformedError(cause) from None

    def _lines(self) -> Iterator[str]:
        for line in _CSV_LINE.finditer(self._text, self.end):
            self.end = line.end()
            if self.begin == line.start() and line[0][:1] == self._comment:
                self.comments.append(line)
                self.begin = self.end
            else:
                yield line[0].decode("latin-1")  # A character for each byte.


class JsonRows:
    """Every value is given as its text, and a null as none."""

    def __init__(self, text: bytes, start: int) -> None:
        self.begin = start
        self._text = text

    def __iter__(self) -> Iterator[dict[str, bytes]]:
        for line in _JSON_LINE.finditer(self._text, self.begin):
            self.begin = line.start()
            if line[0].strip(b" \t\r\n"):
                yield _members(line[0])


def _members(line: bytes) -> dict[str, bytes]:
    # Bytes that are not UTF-8 pass, so they must not be taken for halves of surrogate pairs.
    _decoded(line.decode(errors="replace"))
    members = _decoded(line.decode(errors="surrogateescape"), "surrogateescape")
    return {key.decode(errors="surrogateescape"): value for key, value in members}


def _decoded(line: str, errors: str = "strict") -> list[tuple[bytes, bytes]]:
    try:
        members = _DECODER.decode(line)
        if not isinstance(members, tuple):
            raise MalformedError("it is not a JSON object")
        if any(isinstance(value, tuple | list) for _, value in members):
            raise MalformedError("a value is a list or an object, and records must be flat")
        return [
            (key.encode(errors=errors), _LITERALS.get(value, value).encode(errors=errors))
            for key, value in members
        ]
    except json.JSONDecodeError as problem:
        raise MalformedError(f"it is not JSON: {problem.msg}, column {problem.pos + 1}") from None
    except UnicodeEncodeError:
        raise MalformedError("an escape is half of a surrogate pair") from None
    except RecursionError:
        raise MalformedError("its values are nested, and records must be flat") from None


def _refuse(constant: str) -> None:
    raise MalformedError(f"{constant} is not JSON")


_DECODER = json.JSONDecoder(
    object_pairs_hook=tuple, parse_int=str, parse_float=str, parse_constant=_refuse
)
