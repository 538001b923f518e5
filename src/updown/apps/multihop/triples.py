"""A file of triples, or `triples:N`, as records: an edge from head to tail with its relation."""

import os
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from updown.apps.multihop.query import Query
from updown.errors import InputError
from updown.graphs import seeded
from updown.records.files import RecordFile, RecordSource, open_records, records_in
from updown.records.schema_file import parse_schema

_NAMES = ("head", "relation", "tail")
_SCHEMA = parse_schema(
    """
    [file]
    columns = ["row", "head", "relation", "tail"]
    syntax = "csv"
    header = false
    comment = ""  # Or a row number such as #N/A would drop its triple.
    [vertices.Entity]
    [edges.Triple]
    source = "head"
    target = "tail"
    attributes = { relation = "unsigned" }
    """,
    "triples",
)
_FIRST_ROW = re.compile(rb"[ \r\n]*+([^\r\n]*)")
_PANDAS_HEADER = ["", "0", "1", "2"]

_RELATIONS = 1387
_OTHER_AWARDS = 15


def open_triples(source: RecordSource, query: Query, seed: int) -> RecordFile:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"triples are a path, '-' or triples:N, not {type(source).__name__}")
    if scale := seeded.scale_of(source, "triples", "2^N triples", range(6, 23)):
        return records_in(str(source), _generate(1 << scale, query, seed), _SCHEMA)
    # As JSON Lines, the file is opened without splitting a row, which needs the delimiter.
    return _fitted(open_records(source, replace(_SCHEMA, syntax="jsonl")))


def _fitted(file: RecordFile) -> RecordFile:
    """The file with the delimiter and the header that its first row shows."""
    row = _FIRST_ROW.findall(file.text[file.start : file.start + 65536])[0].decode(errors="replace")
    delimiter = max(",;\t", key=row.count)
    fields = [field.strip(' "#').casefold() for field in row.split(delimiter)]
    schema = replace(_SCHEMA, delimiter=delimiter)
    if set(fields) >= set(_NAMES):
        schema = replace(schema, header=True, columns=tuple(fields))
    elif fields == _PANDAS_HEADER or (len(fields) == 4 and all(map(_is_name, fields[1:]))):
        schema = replace(schema, header=True)
    return records_in(file.name, file.text, schema)


def _is_name(field: str) -> bool:
    return field[:1].isalpha()


def _generate(count: int, query: Query, seed: int) -> bytes:
    """One triple in 16 is an award, and one in 8 an affiliation; institutions differ in size."""
    stream = np.random.PCG64(seed)

    def draw(first: int, end: int, size: int, skew: int = 1) -> NDArray[np.int64]:
        return first + np.asarray(seeded.fractions(stream, size) ** skew * (end - first), np.int64)

    institutions = 1 + _OTHER_AWARDS
    persons = institutions + max(4, count // 128)
    others = persons + count // 4
    heads, relations, tails = (draw(0, end, count) for end in (2 * others, _RELATIONS, 2 * others))
    awards, both = count // 16, 3 * count // 16
    relations[:awards], relations[awards:both] = query.award_relation, query.affiliation_relation
    heads[:awards], tails[:awards] = draw(0, institutions, awards), draw(persons, others, awards)
    heads[awards:both] = draw(persons, others, both - awards)
    tails[awards:both] = draw(institutions, persons, both - awards, skew=3)
    rows = np.column_stack([heads, relations, tails])[np.argsort(stream.random_raw(count))].tolist()
    return b"".join(b"%d,%d,%d,%d\n" % (number, *row) for number, row in enumerate(rows))
