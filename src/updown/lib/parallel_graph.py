"""The host's part of a parallel graph: creating it and reading it back."""

from typing import NamedTuple, Unpack

from updown.errors import InputError
from updown.lib import hash_table
from updown.lib.hash_table import Placement, Table, Words
from updown.machine.machine import Machine

__all__ = ["Edges", "ParallelGraph", "Vertices", "create"]


class Vertices(NamedTuple):
    """In ascending order of ID."""

    ids: Words
    types: Words
    attributes: Words


class Edges(NamedTuple):
    """In ascending order of source."""

    sources: Words
    targets: Words
    types: Words
    attributes: Words


class ParallelGraph(NamedTuple):
    """The two tables, whose `iterate` runs a `VertexIterator` and an `EdgeIterator`."""

    vertices: Table
    edges: Table

    def read_vertices(self) -> Vertices:
        ids, values = self.vertices.read()
        return Vertices(ids, values[:, 0], values[:, 1:])

    def read_edges(self) -> Edges:
        sources, values = self.edges.read()
        return Edges(sources, values[:, 0], values[:, 1], values[:, 2:])

    def free(self) -> None:
        self.vertices.free()
        self.edges.free()


def create(
    machine: Machine,
    name: str,
    *,
    capacity: int | None = None,
    lanes: range | None = None,
    heap_bytes: int | None = None,
    **placement: Unpack[Placement],
) -> ParallelGraph:
    """Make the empty graph that `PARALLEL_GRAPH(name, ...)` declared, for `capacity` vertices."""

    def table(thread: str) -> Table:
        return hash_table.create(
            machine, thread, capacity=capacity, lanes=lanes, heap_bytes=heap_bytes, **placement
        )

    vertices = table(f"{name}Vertices")
    try:
        return ParallelGraph(vertices, table(f"{name}Edges"))
    except InputError:
        vertices.free()
        raise
