"""Counts triangles on the host, sharing no code with the driver."""

from updown.apps import triangle_checks
from updown.graphs import Graph


def count_triangles(graph: Graph) -> int:
    return triangle_checks.count_triangles(triangle_checks.upward(graph))
