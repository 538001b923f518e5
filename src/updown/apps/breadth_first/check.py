"""Checks a search against SciPy's, sharing no code with the drivers."""

import numpy as np

from updown.apps.breadth_first.search import UNREACHED, Search
from updown.apps.runner import confirm, confirm_vertices
from updown.graphs import Graph


def check_search(graph: Graph, source: int, search: Search) -> None:
    from scipy.sparse import csgraph  # Slow to import, and not needed with --no-check.

    adjacency = graph.to_scipy().astype(np.float64)
    hops = csgraph.dijkstra(adjacency, indices=[source])[0]
    distances = np.where(np.isfinite(hops), hops, UNREACHED).astype(np.int64)
    confirm_vertices("distance", graph, search.distances, distances)
    confirm("the vertices reached", search.reached, int(np.isfinite(hops).sum()))
    confirm("the depth", search.depth, int(distances.max()))

    # Any neighbour one level up is a right parent.
    vertices = np.arange(graph.vertices)
    parents = search.parents.clip(0, graph.vertices - 1)
    one_up = (distances[parents] == distances - 1) & (adjacency[parents, vertices] != 0)
    right = (parents == search.parents) & np.where(distances > 0, one_up, parents == vertices)
    confirm("the vertices with a wrong parent", graph.labels[~right][:5].tolist(), [])
