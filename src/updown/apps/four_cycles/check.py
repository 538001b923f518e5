"""Counts 4-cycles on the host by sparse products, sharing no code with the driver."""

import numpy as np

from updown.apps.answer import Answer, confirm
from updown.apps.mining_checks import by_rising_degree, product_batches
from updown.graphs import Graph


def check_four_cycles(answer: Answer, graph: Graph) -> None:
    confirm("the 4-cycles", answer.result["four_cycles"], count_four_cycles(graph))


def count_four_cycles(graph: Graph) -> int:
    from scipy import sparse  # Slow to import, and not needed with --no-check.

    # Each cycle is counted in the row of its last vertex, and the column of the opposite one.
    adjacency, _ = by_rising_degree(graph)
    total = 0
    for rows, product in product_batches(sparse.tril(adjacency, k=-1, format="csr"), adjacency):
        paths = sparse.tril(product, k=rows.start - 1).data.astype(np.int64)
        total += int((paths * (paths - 1) // 2).sum())
    return total
