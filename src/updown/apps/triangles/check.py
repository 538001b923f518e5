"""Counts triangles on the host, sharing no code with the driver."""

from updown.apps import triangle_checks
from updown.apps.answer import Answer, confirm
from updown.graphs import Graph


def check_triangles(answer: Answer, graph: Graph) -> None:
    confirm("the triangles", answer.result["triangles"], count_triangles(graph))


def count_triangles(graph: Graph) -> int:
    return triangle_checks.count_triangles(triangle_checks.upward(graph))
