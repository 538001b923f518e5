"""Checks distances against SciPy's Dijkstra."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm_vertices
from updown.graphs import Graph


def check_distances(graph: Graph, source: int, distances: NDArray[np.float64]) -> None:
    """Both add a path's weights from the source on, so they agree exactly."""
    from scipy.sparse.csgraph import dijkstra

    expected = dijkstra(graph.to_scipy(weights=True), indices=[source])[0]
    confirm_vertices("distance", graph, distances, expected)
