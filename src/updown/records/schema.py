"""A schema says which vertices and edges a file's records give. schema_file.py reads one."""

from dataclasses import dataclass

from updown.records.values import text_key, to_word

Column = str | int  # A name, or a position from 1.


@dataclass(frozen=True)
class Reading:
    """One way to read a column. That of an ID also has its vertex type and that type's prefix."""

    column: Column
    kind: str
    vertex_type: int = 0
    prefix: str = ""


FirstFilled = tuple[Reading, ...]


@dataclass(frozen=True)
class Attribute:
    name: str
    kind: str  # One of values.KINDS.
    readings: FirstFilled


@dataclass(frozen=True)
class VertexType:
    name: str
    id_kind: str  # "unsigned" or "text"
    prefix: str  # It goes before each text ID.
    attributes: tuple[Attribute, ...]

    def key(self, label: str) -> int:
        """The word of an ID as the file writes it. A bad one is a `ValueError`."""
        if self.id_kind == "text":
            return text_key((self.prefix + label).encode())
        return to_word(self.id_kind, label.encode())


@dataclass(frozen=True)
class EdgeType:
    name: str
    source_types: tuple[int, ...]
    target_types: tuple[int, ...]
    attributes: tuple[Attribute, ...]


@dataclass(frozen=True)
class RecordType:
    """It gives an edge, or declares the vertex `source`, with an edge if `target` is filled."""

    name: str
    when: str  # What the type column holds.
    declares_vertex: bool
    edge_type: int | None
    source: FirstFilled
    target: FirstFilled
    attributes: tuple[Attribute, ...]

    @property
    def fields(self) -> tuple[FirstFilled, ...]:
        """In the order of a record's words."""
        return (self.source, self.target, *(each.readings for each in self.attributes))


@dataclass(frozen=True)
class Schema:
    """The number of a type, and of an attribute, is its place in its tuple."""

    name: str
    vertex_types: tuple[VertexType, ...]
    edge_types: tuple[EdgeType, ...]
    record_types: tuple[RecordType, ...]
    type_column: Column | None
    columns: tuple[str, ...]
    syntax: str | None  # "csv" or "jsonl"; by default what the file looks like.
    header: bool | None
    delimiter: str
    comment: str
    comment_is_stated: bool
    encoding: str | None
    day_first: bool

    @property
    def readings(self) -> tuple[Reading, ...]:
        """All the distinct ones, that of the type column first."""
        typed = [] if self.type_column is None else [Reading(self.type_column, "text")]
        fields = (field for record in self.record_types for field in record.fields)
        return tuple(dict.fromkeys([*typed, *(each for field in fields for each in field)]))
