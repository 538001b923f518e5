"""Reads and checks a schema's TOML."""

import os
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any

from updown.errors import InputError
from updown.files import read_source
from updown.graphs.wording import printable, quoted
from updown.records.layout import ATTRIBUTES
from updown.records.schema import (
    Attribute,
    Column,
    EdgeType,
    FirstFilled,
    Reading,
    RecordType,
    Schema,
    VertexType,
)
from updown.records.values import KINDS

FORMAT = 1
MAX_TYPES = 32
MAX_READINGS = 60
MAX_ALTERNATIVES = 8

SchemaSource = Schema | str | os.PathLike[str]

_BUILT_IN = {"agile": Path(__file__).with_name("agile.toml")}
_FILE_KEYS = {
    "syntax": str,
    "delimiter": str,
    "comment": str,
    "header": bool,
    "columns": list,
    "type_column": object,
    "encoding": str,
    "day_first": bool,
}
_VERTEX_KEYS = {
    "id": object,
    "id_kind": str,
    "prefix": str,
    "when": str,
    "attributes": dict,
    "edge": dict,
}
_TARGET_KEYS: dict[str, type] = {"target": object, "target_type": object}
_EDGE_KEYS = {"source": object, "source_type": object, "when": str, "attributes": dict}
_DESCRIPTIONS = {str: "text in quotes", bool: "true or false", list: "a list", dict: "a table"}

_Table = dict[str, Any]


def load_schema(source: SchemaSource) -> Schema:
    """A built-in schema by its name, or that of a file."""
    if isinstance(source, Schema):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a schema is a name or a path, not {type(source).__name__}")
    path = _BUILT_IN.get(source, Path(source)) if isinstance(source, str) else Path(source)
    if not os.path.exists(path):  # noqa: PTH110  Path.exists raises for a name that is too long.
        raise InputError(
            f"there is no schema {quoted(source)}: name a file, or {' or '.join(_BUILT_IN)}"
        )
    return parse_schema(read_source(path), printable(os.fspath(source)))


def parse_schema(text: str, name: str) -> Schema:
    try:
        return _Reader().schema(tomllib.loads(text), name)
    except (ValueError, InputError) as problem:
        raise InputError(f"{name}: {problem}") from None
    except RecursionError:
        raise InputError(f"{name}: it is nested too deeply to be a schema") from None


def _checked(where: str, table: object, keys: dict[str, type], *required: str) -> _Table:
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table")
    for key, value in table.items():
        if key not in keys:
            raise InputError(f"{where} has no key {quoted(key)}; its keys are {', '.join(keys)}")
        if not isinstance(value, keys[key]):
            raise InputError(f"{key} in {where} must be {_DESCRIPTIONS[keys[key]]}")
    for key in required:
        if key not in table:
            raise InputError(f"{where} needs the key {key}")
    return table


def _one_of(where: str, value: object, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        names = ", ".join(map(printable, choices))
        raise InputError(f"{where} must be one of {names}, not {quoted(value)}")
    return value


def _column(where: str, value: object) -> Column:
    if (isinstance(value, str) and value) or (type(value) is int and 1 <= value < 2**32):
        return value
    raise InputError(f"{where} must be a column's name or its position from 1, not {quoted(value)}")


def _columns(where: str, value: object) -> list[Column]:
    listed = value if isinstance(value, list) else [value]
    if not 1 <= len(listed) <= MAX_ALTERNATIVES:
        raise InputError(f"{where} must list 1 to {MAX_ALTERNATIVES} columns")
    return [_column(where, each) for each in listed]


def _attributes(where: str, table: _Table) -> tuple[Attribute, ...]:
    given = table.get("attributes", {})
    if len(given) > ATTRIBUTES:
        raise InputError(f"{where} has {len(given)} attributes, and a record holds {ATTRIBUTES}")
    attributes = []
    for name, value in given.items():
        place = f"{where}.attributes.{printable(name)}"
        keys = {"kind": str, "column": object}
        entry = _checked(place, value if isinstance(value, dict) else {"kind": value}, keys, "kind")
        kind = _one_of(f"the kind of {place}", entry["kind"], KINDS)
        columns = _columns(f"{place}.column", entry.get("column", name))
        attributes.append(Attribute(name, kind, tuple(Reading(each, kind) for each in columns)))
    return tuple(attributes)


def _vertex_type(name: str, table: object) -> VertexType:
    where = f"vertices.{printable(name)}"
    table = _checked(where, table, _VERTEX_KEYS)
    kind = _one_of(f"{where}.id_kind", table.get("id_kind", "unsigned"), ("unsigned", "text"))
    if "prefix" in table and kind != "text":
        raise InputError(f'{where} has a prefix, which needs id_kind = "text"')
    if "id" not in table and table.keys() & {"attributes", "edge", "when"}:
        raise InputError(f"{where} describes records of its own, so it needs the key id")
    return VertexType(name, kind, table.get("prefix", ""), _attributes(where, table))


def _file_settings(table: object) -> _Table:
    given = _checked("file", table, _FILE_KEYS)
    defaults = {"delimiter": ",", "comment": "#", "columns": (), "day_first": False}
    settings: _Table = dict.fromkeys(_FILE_KEYS) | defaults | given
    if "syntax" in given:
        _one_of("file.syntax", given["syntax"], ("csv", "jsonl"))
    if "type_column" in given:
        _column("file.type_column", given["type_column"])
    settings["comment_is_stated"] = "comment" in given
    delimiter, comment = settings["delimiter"], settings["comment"]
    for key, mark in ("delimiter", delimiter), ("comment", comment or "#"):
        if len(mark.encode()) != 1 or mark in '"\r\n\0' or (key, mark) == ("comment", " "):
            raise InputError(f"file.{key} must be one ASCII character, and cannot be {mark!r}")
    if delimiter == comment:
        raise InputError(f"file.delimiter and file.comment cannot both be {comment!r}")
    names = settings["columns"] = tuple(settings["columns"])
    if not all(isinstance(name, str) for name in names) or len(set(names)) != len(names):
        raise InputError("file.columns must be a list of different names")
    return settings


class _Reader:
    def __init__(self) -> None:
        self.vertices: dict[str, VertexType] = {}
        self.edges: list[EdgeType] = []
        self.records: list[RecordType] = []

    def schema(self, document: _Table, name: str) -> Schema:
        version = document.get("format", FORMAT)
        if type(version) is not int or version != FORMAT:
            raise InputError(f"its format is {quoted(version)}, and this version reads {FORMAT}")
        keys = {"format": int, "file": dict, "vertices": dict, "edges": dict}
        _checked("a schema", document, keys, "vertices")
        vertices, edges = document["vertices"], document.get("edges", {})
        if len(vertices) + len(edges) > MAX_TYPES:
            raise InputError(f"it has more than {MAX_TYPES} types")
        self.vertices = {key: _vertex_type(key, table) for key, table in vertices.items()}
        # The edges that vertices give are numbered after the others.
        for key, table in edges.items():
            self._edge_record(key, table)
        for key, table in vertices.items():
            if "id" in table:
                self._vertex_record(key, table)
        types = tuple(self.vertices.values()), tuple(self.edges), tuple(self.records)
        schema = Schema(name, *types, **_file_settings(document.get("file", {})))
        _check_whole(schema)
        return schema

    def _vertex_record(self, name: str, table: _Table) -> None:
        where = f"vertices.{printable(name)}"
        source = self._end(where, {**table, "id_type": name}, "id")
        edge: int | None = None
        target: FirstFilled = ()
        if "edge" in table:
            place = f"{where}.edge"
            link = _checked(place, table["edge"], {"type": str, **_TARGET_KEYS}, "type", "target")
            target = self._end(place, link, "target")
            edge = self._add_edge(link["type"], source, target, ())
        attributes = self.vertices[name].attributes
        when = table.get("when", name)
        self.records.append(RecordType(name, when, True, edge, source, target, attributes))

    def _edge_record(self, name: str, table: object) -> None:
        where = f"edges.{printable(name)}"
        table = _checked(where, table, _EDGE_KEYS | _TARGET_KEYS, "source", "target")
        source, target = self._end(where, table, "source"), self._end(where, table, "target")
        attributes = _attributes(where, table)
        edge = self._add_edge(name, source, target, attributes)
        when = table.get("when", name)
        self.records.append(RecordType(name, when, False, edge, source, target, attributes))

    def _add_edge(
        self, name: str, source: FirstFilled, target: FirstFilled, attributes: tuple[Attribute, ...]
    ) -> int:
        def types(end: FirstFilled) -> tuple[int, ...]:
            return tuple(dict.fromkeys(each.vertex_type for each in end))

        if name in self.vertices or any(name == edge.name for edge in self.edges):
            raise InputError(f"two types are named {quoted(name)}")
        self.edges.append(EdgeType(name, types(source), types(target), attributes))
        return len(self.edges) - 1

    def _end(self, where: str, table: _Table, key: str) -> FirstFilled:
        columns = _columns(f"{where}.{key}", table[key])
        known = list(self.vertices)
        if f"{key}_type" not in table and len(known) != 1:
            raise InputError(f"{where} needs the key {key}_type, to name a table of vertices")
        given = table[f"{key}_type"] if f"{key}_type" in table else known[0]
        names = given if isinstance(given, list) else [given] * len(columns)
        if len(names) != len(columns):
            raise InputError(f"{where}.{key}_type must be one type, or one for each column")
        types = [self.vertices[_one_of(f"{where}.{key}_type", name, known)] for name in names]
        return tuple(
            Reading(column, each.id_kind, known.index(each.name), each.prefix)
            for column, each in zip(columns, types, strict=True)
        )


def _check_whole(schema: Schema) -> None:
    words = [record.when for record in schema.record_types]
    if not words:
        raise InputError("it describes no records: add a table of edges, or give vertices an id")
    if schema.type_column is None and len(words) > 1:
        raise InputError(f"it has {len(words)} types of record, so it needs file.type_column")
    if schema.type_column is None and words != [schema.record_types[0].name]:
        raise InputError("`when` needs file.type_column")
    if "" in words or len(set(words)) != len(words):
        raise InputError("each type of record needs a `when` of its own, which is not empty")
    if len(schema.readings) > MAX_READINGS:
        raise InputError(f"it reads columns in more than {MAX_READINGS} different ways")
    for column in (reading.column for reading in schema.readings if schema.columns):
        if column not in (*schema.columns, *range(1, len(schema.columns) + 1)):
            raise InputError(f"the column {quoted(column)} is not in file.columns")
