"""Opens a file of records: unpacks it, makes it UTF-8 and finds the columns in its header."""

import codecs
import os
import re
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from updown.errors import InputError
from updown.files import encoding_of
from updown.graphs.sources import open_source
from updown.graphs.wording import counted, quoted
from updown.records import generator
from updown.records.rows import CsvRows, MalformedError, delimiter_hint
from updown.records.schema import Column, Schema
from updown.records.schema_file import SchemaSource, load_schema

RecordSource = str | os.PathLike[str]

_LINE_END = re.compile(rb"\r\n?|\n")
_COMMENT = re.compile(rb"(?:^|[\r\n\xbf])#")
_SAY_WHICH = 'set file.comment to "" to read lines that start with #, or to "#" to skip them'
_JSON_ARRAY = re.compile(rb"\s*+\[\s*+\{")
_JSON_START = re.compile(rb'[ \t\r\n]*+\{[ \t]*+["}]')


@dataclass(frozen=True)
class RecordFile:
    name: str = field(compare=False)
    text: bytes = field(repr=False)
    schema: Schema
    syntax: str  # "csv" or "jsonl"
    start: int  # After any byte-order mark and header.
    # Where each of the schema's columns is: a position from 0 in CSV, or a key in JSON Lines.
    places: dict[Column, int | str]
    width: int = 0  # The fields of a CSV record.

    def line_at(self, offset: int) -> int:
        ends = self.text.count(b"\n", 0, offset)
        if self.syntax == "csv":
            ends += self.text.count(b"\r", 0, offset) - self.text.count(b"\r\n", 0, offset)
        return 1 + ends

    def error_at(self, offset: int, cause: object) -> InputError:
        return InputError(f"{self.name}, line {self.line_at(offset)}: {cause}")

    def csv_rows(self) -> CsvRows:
        return CsvRows(self.text, self.start, self.schema.delimiter, self.schema.comment)


def open_records(
    source: RecordSource, schema: SchemaSource = "agile", encoding: str | None = None
) -> RecordFile:
    """`source` is a path, "-" for standard input, or `agile:N`."""
    schema = load_schema(schema)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"records are a path, '-' or agile:N, not {type(source).__name__}")
    if isinstance(source, str) and generator.scale_of(source):
        return records_in(source, generator.generate(source), schema)
    opened = open_source(None if source == "-" else Path(source), lambda remark: None)
    text = _as_utf8(opened.name, opened.read(), encoding or schema.encoding)
    return records_in(opened.name, text, schema)


def records_in(name: str, text: bytes, schema: Schema) -> RecordFile:
    """The file whose bytes, in UTF-8, are `text`."""
    start = len(codecs.BOM_UTF8) * text.startswith(codecs.BOM_UTF8)
    if b"\0" in text[:512]:
        raise InputError(f"{name} is not text, or is UTF-16 without a byte-order mark")
    if schema.syntax != "csv" and _JSON_ARRAY.match(text, start):
        raise InputError(f"{name} is a JSON array; write one object on each line")
    syntax = schema.syntax or ("jsonl" if _JSON_START.match(text, start) else "csv")
    if syntax == "jsonl":
        return _with_keys(RecordFile(name, text, schema, syntax, start, {}))
    text = _without_empty_last_rows(text, schema.delimiter)
    file = _with_positions(RecordFile(name, text, schema, syntax, start, {}))
    _refuse_records_like_comments(file)
    return file


def _without_empty_last_rows(text: bytes, delimiter: str) -> bytes:
    """A spreadsheet writes rows of bare delimiters below its data."""
    filled = len(text.rstrip(f"{delimiter}\r\n".encode()))
    line_end = _LINE_END.search(text, filled)
    return text[: line_end.end()] if line_end else text


def _refuse_records_like_comments(file: RecordFile) -> None:
    """Spreadsheets do not quote a first field such as #42 or #N/A."""
    if file.schema.comment_is_stated or not _COMMENT.search(file.text, max(file.start - 1, 0)):
        return
    rows = file.csv_rows()
    with suppress(MalformedError):  # The lanes will find it.
        deque(rows, maxlen=0)
    for line in rows.comments:
        with suppress(MalformedError):
            fields = next(iter(CsvRows(line[0], 0, file.schema.delimiter, "")))
            if len(fields) == file.width > 1:
                raise file.error_at(line.start(), f"it may be a record or a comment; {_SAY_WHICH}")


def _as_utf8(name: str, data: bytes, named: str | None) -> bytes:
    encoding = named or encoding_of(data).removesuffix("-sig")
    try:
        text = data.decode(encoding)
        return data if encoding == "utf-8" else text.encode()
    except UnicodeDecodeError as problem:
        line = 1 + data[: problem.start].decode(encoding, errors="replace").count("\n")
        raise InputError(
            f"{name}, line {line}: it is not {encoding} ({problem.reason});"
            " name its encoding, such as cp1252"
        ) from None
    except (LookupError, TypeError, ValueError):
        raise InputError(f"{name} cannot be read in the encoding {quoted(encoding)}") from None


def _with_keys(file: RecordFile) -> RecordFile:
    names = file.schema.columns
    places: dict[Column, int | str] = {}
    for column in (reading.column for reading in file.schema.readings):
        if isinstance(column, int) and not names:
            raise InputError(f"{file.name} is JSON Lines, which has no column {column}: name a key")
        places[column] = column if isinstance(column, str) else names[column - 1]
        _refuse_other_case(file, str(places[column]))
    return replace(file, places=places)


def _refuse_other_case(file: RecordFile, key: str) -> None:
    """A key may be missing from every record, but not because its capitals differ."""
    spelt = f'"{key}"'.encode()
    if spelt in file.text:
        return
    if near := re.search(re.escape(spelt) + rb"(?=\s*:)", file.text, re.IGNORECASE):
        cause = f"it has the key {quoted(near[0][1:-1].decode())}, and no record has {quoted(key)}"
        raise file.error_at(near.start(), cause)


def _with_positions(file: RecordFile) -> RecordFile:
    schema, rows = file.schema, file.csv_rows()
    used = [reading.column for reading in schema.readings]
    try:
        first = [text.decode(errors="replace").strip(" ") for text in next(iter(rows), [])]
        if not first:
            return replace(file, start=len(file.text), places=dict.fromkeys(used, 0))
        header, names = _header(schema, first)
        places: dict[Column, int | str] = {column: _position(column, names) for column in used}
    except MalformedError as problem:
        skipped = bool(rows.comments) and not schema.comment_is_stated
        raise file.error_at(rows.begin, f"{problem}{f'; {_SAY_WHICH}' * skipped}") from None
    return replace(file, start=rows.end if header else file.start, places=places, width=len(names))


def _header(schema: Schema, first: list[str]) -> tuple[bool, list[str]]:
    """Whether the first row is a header, and the names of the columns."""
    if not schema.columns:
        named = any(isinstance(reading.column, str) for reading in schema.readings)
        if named and schema.header is False:
            raise InputError(f"{schema.name}: without a header, names need file.columns")
        return named or bool(schema.header), first
    spelling = {name.casefold(): name for name in schema.columns}
    respelt = [spelling.get(name.casefold(), name) for name in first]
    if schema.header is not False and set(respelt) >= set(schema.columns):
        return True, respelt
    return bool(schema.header), list(schema.columns)


def _position(column: Column, names: list[str]) -> int:
    if isinstance(column, int):
        if column > len(names):
            raise MalformedError(f"it has {counted(len(names), 'field')}, so no column {column}")
        return column - 1
    found = [i for i, name in enumerate(names) if name == column]
    found = found or [i for i, name in enumerate(names) if name.casefold() == column.casefold()]
    if not found:
        some = ", ".join(map(quoted, names[:12])) + ", ..." * (len(names) > 12)
        hint = delimiter_hint(names[0]) * (len(names) == 1)
        raise MalformedError(f"the header has no column {quoted(column)}; it has {some}{hint}")
    if len(found) > 1:
        raise MalformedError(f"the header has more than one column {quoted(column)}")
    return found[0]
