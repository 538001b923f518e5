"""Finds trusses on the host by sparse products, sharing no code with the driver."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from updown.apps.mining_checks import by_rising_degree, supports
from updown.apps.runner import Answer, confirm
from updown.graphs import Graph

if TYPE_CHECKING:
    from updown.apps.mining_checks import Matrix


def check_truss(graph: Graph, answer: Answer, largest: bool) -> None:
    from scipy import sparse  # Slow to import, and not needed with --no-check.

    k = answer.result["k"]
    adjacency, vertices = by_rising_degree(graph)
    truss = _peel(sparse.triu(adjacency, k=1, format="csr"), k)
    confirm(f"the edges of the {k}-truss", answer.result["edges"], truss.nnz)
    if largest:
        confirm(f"whether there is a {k}-truss", True, truss.nnz > 0 or k == 2)
        confirm(f"the edges of the {k + 1}-truss", 0, _peel(truss, k + 1).nnz)

    ends = np.sort(vertices[np.stack(truss.nonzero())], axis=0)
    sources, targets = graph.labels[ends[:, np.lexsort(ends[::-1])]]
    wrong = (answer.values["source"] != sources) | (answer.values["target"] != targets)
    confirm(f"the wrong edges in the {k}-truss", int(wrong.sum()), 0)


def _peel(upper: Matrix, k: int) -> Matrix:
    while k > 2 and upper.nnz:
        kept = (supports(upper) >= k - 2).astype(np.int64)
        if kept.nnz == upper.nnz:
            break
        upper = kept
    return upper
