"""Counts triangles on the host by sparse products, sharing no code with the driver."""

from updown.apps.mining_checks import by_rising_degree, product_batches
from updown.graphs import Graph


def count_triangles(graph: Graph) -> int:
    from scipy import sparse  # Slow to import, and not needed with --no-check.

    upper = sparse.triu(by_rising_degree(graph)[0], k=1, format="csr")
    return sum(
        int(part.multiply(upper[rows]).sum()) for rows, part in product_batches(upper, upper)
    )
