"""Checks components against SciPy's, sharing no code with the driver."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.runner import confirm, confirm_vertices
from updown.graphs import Graph


def check_components(graph: Graph, leaders: NDArray[np.int64], count: int, largest: int) -> None:
    """Each vertex must name the first vertex of its component."""
    from scipy.sparse import csgraph  # Slow to import, and not needed with --no-check.

    if graph.vertices:
        _, numbers = csgraph.connected_components(graph.to_scipy(), connection="weak")
        _, firsts, sizes = np.unique(numbers, return_index=True, return_counts=True)
        confirm_vertices("component", graph, leaders, firsts[numbers])
        confirm("the components and the largest", (count, largest), (len(sizes), int(sizes.max())))
