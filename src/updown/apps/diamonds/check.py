"""Counts diamonds on the host, sharing no code with the driver."""

import numpy as np

from updown.apps.answer import Answer, confirm
from updown.apps.triangle_checks import supports, upward
from updown.bulk import pages
from updown.graphs import Graph


def check_diamonds(answer: Answer, graph: Graph) -> None:
    confirm("the diamonds", answer.result["diamonds"], count_diamonds(graph))


def count_diamonds(graph: Graph) -> int:
    pieces = (piece.astype(np.int64) for piece in pages.walk(supports(upward(graph))))
    return sum(int((triangles * (triangles - 1) // 2).sum()) for triangles in pieces)
