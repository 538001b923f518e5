"""The host's part of numbering.udwh."""

from updown.errors import InputError
from updown.lib.parallel_graph import ParallelGraph
from updown.machine.machine import Machine


def count_vertices(graph: ParallelGraph, machine: Machine) -> int:
    count = int(graph.vertices.iterate("NumberVertices", stores=False))
    if count > (most := machine.program.constant("NO_VERTEX")):
        raise InputError(f"the graph has {count:,} vertices, and gnn takes {most:,}")
    return count
