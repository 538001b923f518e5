"""Counts triangles on the host by sparse products, sharing no code with the driver."""

import numpy as np

from updown.graphs import Graph

# Paths of two edges multiplied out at a time, which bounds the check's memory.
_PATHS_PER_BATCH = 2_000_000


def count_triangles(graph: Graph) -> int:
    from scipy import sparse  # Slow to import, and not needed with --no-check.

    adjacency = graph.undirected().to_scipy().astype(np.int32)
    # Any order gives the same count; this one keeps the products small on skewed graphs.
    order = np.argsort(np.diff(adjacency.indptr), kind="stable")
    upper = sparse.triu(adjacency[order][:, order], k=1, format="csr")

    paths = np.cumsum(upper @ np.diff(upper.indptr).astype(np.int64))
    cuts = np.flatnonzero(np.diff(paths // _PATHS_PER_BATCH)) + 1
    total = 0
    for start, stop in zip([0, *cuts], [*cuts, graph.vertices], strict=True):
        rows = upper[start:stop]
        total += int((rows @ upper).multiply(rows).sum(dtype=np.int64))
    return total
