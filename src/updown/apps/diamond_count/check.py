"""Counts diamonds on the host by sparse products, sharing no code with the driver."""

import numpy as np

from updown.apps.mining_checks import by_rising_degree, supports
from updown.graphs import Graph


def count_diamonds(graph: Graph) -> int:
    from scipy import sparse  # Slow to import, and not needed with --no-check.

    upper = sparse.triu(by_rising_degree(graph)[0], k=1, format="csr")
    triangles = supports(upper).data.astype(np.int64)
    return int((triangles * (triangles - 1) // 2).sum())
