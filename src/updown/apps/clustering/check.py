"""Counts the edges among each vertex's neighbours on the host, sharing no code with the driver."""

import numpy as np

from updown.apps import triangle_checks
from updown.apps.answer import Answer, confirm, confirm_vertices
from updown.graphs import Graph, csr


def check_clustering(answer: Answer, graph: Graph) -> None:
    edges, arcs_of_each = triangle_checks.upward(graph), None
    if graph.directed:
        arcs = csr.pack(csr.row_of_each(graph.offsets), graph.neighbors)
        ends = csr.row_of_each(edges.offsets), edges.neighbors
        ways = [np.isin(csr.pack(*way), arcs) for way in (ends, ends[::-1])]
        arcs_of_each = np.sum(ways, axis=0)
    links, degrees = triangle_checks.corners(edges, arcs_of_each), graph.undirected().degrees
    confirm_vertices("edges among the neighbours", graph, answer.values["triangles"], links)
    expected = links * (1 if graph.directed else 2) / np.maximum(1, degrees * (degrees - 1))
    confirm_vertices("coefficient", graph, answer.values["coefficient"], expected, 1e-12)
    mean = expected.sum() / max(1, graph.vertices)
    if not abs(answer.result["mean"] - mean) <= 1e-9 * mean:
        confirm("the mean", answer.result["mean"], mean)
