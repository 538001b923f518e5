"""The types that the features count: those of vertices, then each edge type in both directions."""

from typing import NamedTuple

from updown.errors import InputError
from updown.records.layout import REVERSED
from updown.records.schema import Schema
from updown.records.schema_file import load_schema

TYPE_BITS = 5
MOST_TYPES = 1 << TYPE_BITS
SLICE = 8  # Columns; a table's rows are whole slices.

# The benchmark's order: a name, the edge type, and whether it is reversed. It leaves out InForum.
_AGILE_ARCS = [
    ("purchase", "Sale", True),
    ("sale", "Sale", False),
    ("author", "Author", False),
    ("written-by", "Author", True),
    ("includes", "Includes", False),
    ("included-in", "Includes", True),
    ("has-topic", "HasTopic", False),
    ("topic-in", "HasTopic", True),
    ("has-org", "HasOrg", False),
    ("org-in", "HasOrg", True),
]


class ArcType(NamedTuple):
    name: str
    column: int
    stored: int  # Its number in the parallel graph.
    leaves: tuple[int, ...]  # Vertex types.


class Columns(NamedTuple):
    classes: list[str]
    arcs: list[ArcType]

    @property
    def names(self) -> list[str]:
        return self.classes + [arc.name for arc in self.arcs]


def padded(columns: int) -> int:
    return -(-columns // SLICE) * SLICE


def columns_of(schema: Schema) -> Columns:
    classes = [each.name for each in schema.vertex_types]
    edges = {edge.name: (number, edge) for number, edge in enumerate(schema.edge_types)}
    agile = load_schema("agile")
    if (classes, list(edges)) == tuple(
        [each.name for each in types] for types in (agile.vertex_types, agile.edge_types)
    ):
        listed = _AGILE_ARCS
    else:
        listed = [
            (name + "-reversed" * back, name, back) for name in edges for back in (False, True)
        ]
    if len(classes) + len(listed) > MOST_TYPES:
        raise InputError(
            f"{schema.name}: its vertex types and both directions of its edge types make"
            f" {len(classes) + len(listed)}, and gnn takes at most {MOST_TYPES}"
        )
    arcs = []
    for column, (name, edge_name, back) in enumerate(listed, len(classes)):
        number, edge = edges[edge_name]
        leaves = edge.target_types if back else edge.source_types
        arcs.append(ArcType(name, column, number + REVERSED * back, leaves))
    return Columns(classes, arcs)
