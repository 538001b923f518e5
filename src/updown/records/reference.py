"""The records and the graph that a file should give, worked out on the host."""

from array import array
from dataclasses import dataclass
from typing import Any

import numpy as np

from updown.graphs.wording import counted, quoted
from updown.records import layout
from updown.records.files import RecordFile
from updown.records.layout import GraphRows, Rows
from updown.records.rows import JsonRows, MalformedError, delimiter_hint
from updown.records.schema import FirstFilled, Reading, RecordType
from updown.records.values import MAX_FIELD_BYTES, to_word


@dataclass(frozen=True)
class HostRecords:
    file: RecordFile
    records: Rows  # Of layout.RECORD.
    offsets: "array[int]"  # Where each begins in the file.
    texts: dict[int, bytes]  # What the word of each text ID and text attribute stands for.

    def line(self, number: int) -> int:
        return self.file.line_at(self.offsets[number])

    def label(self, vertex_type: int, key: int) -> int | str:
        """A vertex's ID as the file writes it."""
        key, described = int(key) % 2**64, self.file.schema.vertex_types[vertex_type]
        if described.id_kind != "text":
            return key
        return self.texts[key].decode(errors="replace").removeprefix(described.prefix)

    def graph(self, reverse: bool = False) -> GraphRows:
        """An ID that is given two types is an `InputError`."""
        linking = self.records[self.records["flags"] & layout.HAS_EDGE != 0]
        edges = np.zeros(len(linking), layout.EDGE)
        edges["source"], edges["target"] = linking["source"], linking["target"]
        edges["type"], edges["record"] = linking["edge_type"], linking["number"]
        own = linking["flags"] & layout.DECLARES_VERTEX == 0
        for name in "attributes", "present":
            edges[name][own] = linking[name][own]
        if reverse:
            back = edges.copy()
            back["source"], back["target"] = edges["target"], edges["source"]
            back["type"] += layout.REVERSED
            edges = np.concatenate([edges, back])
        return layout.in_order(self._vertices(), edges)

    def _vertices(self) -> Rows:
        records = self.records
        named = np.column_stack([records["flags"] != 0, records["flags"] & layout.HAS_EDGE != 0])
        ids = np.column_stack([records["source"], records["target"]])[named]
        types = np.column_stack([records["source_type"], records["target_type"]])[named]
        distinct, first, which = np.unique(ids, return_index=True, return_inverse=True)
        for clash in np.flatnonzero(types != types[first][which])[:1]:
            earlier, numbers = first[which[clash]], np.nonzero(named)[0]
            now, before = (self.file.schema.vertex_types[types[i]].name for i in (clash, earlier))
            raise self.file.error_at(
                self.offsets[numbers[clash]],
                f"the ID {quoted(self.label(types[clash], ids[clash]))} is of type {quoted(now)}"
                f" here, and {quoted(before)} on line {self.line(numbers[earlier])}; types that"
                ' number their vertices apart need id_kind = "text" and a prefix each',
            )
        vertices = np.zeros(len(distinct), layout.VERTEX)
        vertices["id"], vertices["type"] = distinct, types[first]
        vertices["record"] = layout.UNDECLARED
        declaring = records[records["flags"] & layout.DECLARES_VERTEX != 0]
        declaring = declaring[np.unique(declaring["source"], return_index=True)[1]]
        places = np.searchsorted(distinct, declaring["source"])
        vertices["record"][places] = declaring["number"]
        for name in "attributes", "present":
            vertices[name][places] = declaring[name]
        return vertices


def read_on_host(file: RecordFile) -> HostRecords:
    """The first malformed record is an `InputError` with its line."""
    rows = file.csv_rows() if file.syntax == "csv" else JsonRows(file.text, file.start)
    converter = _Converter(file)
    words, offsets = array("Q"), array("Q")
    try:
        for number, row in enumerate(rows):
            words.extend(converter.record(number, row))
            offsets.append(rows.begin)
    except MalformedError as problem:
        raise file.error_at(rows.begin, problem) from None
    return HostRecords(file, np.frombuffer(words, layout.RECORD), offsets, converter.texts)


class _Converter:
    def __init__(self, file: RecordFile) -> None:
        self.file, self.schema = file, file.schema
        self.texts: dict[int, bytes] = {}
        self.blanks = dict.fromkeys(file.places.values(), b"")
        self.types = {
            record.when.encode(): (index, record, record.fields)
            for index, record in enumerate(file.schema.record_types)
        }

    def record(self, number: int, row: Any) -> list[int]:
        if isinstance(row, dict):
            row = self.blanks | row
        elif len(row) != self.file.width:
            hint = delimiter_hint(row[0].decode("latin-1")) * (len(row) == 1)
            hint = hint or "; other columns than agile's need a schema" * self._is_default(number)
            raise MalformedError(
                f"it has {counted(len(row), 'field')}, not {self.file.width}{hint}"
            )
        head, record, fields = self._type(row)
        flags = layout.DECLARES_VERTEX * record.declares_vertex
        words = [0] * (2 + layout.ATTRIBUTES)
        for i, readings in enumerate(fields):
            reading, words[i] = self._first_filled(readings, row)
            if reading is None:
                if i == 0 or (i == 1 and not record.declares_vertex):
                    columns = " or ".join(quoted(each.column) for each in readings)
                    raise MalformedError(f"{quoted(record.name)} needs an ID in column {columns}")
            elif i == 0:
                head |= reading.vertex_type << 8
            elif i == 1:
                head |= reading.vertex_type << 16 | (record.edge_type or 0) << 24
                flags |= layout.HAS_EDGE
            else:
                head |= 1 << 32 + i - 2
        return [head | flags << 40, number, *words]

    def _is_default(self, number: int) -> bool:
        """Whether the very first record has met the built-in schema."""
        return number == 0 and self.schema.name == "agile"

    def _type(self, row: Any) -> tuple[int, RecordType, tuple[FirstFilled, ...]]:
        if self.schema.type_column is None:
            return next(iter(self.types.values()))
        word = row[self.file.places[self.schema.type_column]]
        if len(word) <= MAX_FIELD_BYTES:
            word = word.strip(b" ")
        if word not in self.types:
            known = ", ".join(quoted(record.when) for record in self.schema.record_types)
            raise MalformedError(f"the type {_shown(word)} is not one of {known}")
        return self.types[word]

    def _first_filled(self, readings: FirstFilled, row: Any) -> tuple[Reading | None, int]:
        for reading in readings:
            if not (text := row[self.file.places[reading.column]]):
                continue
            try:
                if len(text) > MAX_FIELD_BYTES:
                    raise ValueError(f"is longer than {MAX_FIELD_BYTES:,} bytes")
                if not (bare := text.strip(b" ")):
                    continue
                if reading.kind == "text":
                    return reading, self._text(reading.prefix.encode() + bare)
                return reading, to_word(reading.kind, bare, day_first=self.schema.day_first)
            except ValueError as problem:
                column = (
                    quoted(reading.column) if isinstance(reading.column, str) else reading.column
                )
                raise MalformedError(f"{_shown(text)} in column {column} {problem}") from None
        return None, 0

    def _text(self, text: bytes) -> int:
        key = to_word("text", text)
        if self.texts.setdefault(key, text) != text:
            raise ValueError(f"has the same 64-bit hash as {_shown(self.texts[key])}")
        return key


def _shown(text: bytes) -> str:
    return quoted(text.decode(errors="replace"))
