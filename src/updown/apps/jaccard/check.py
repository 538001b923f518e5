"""Checks Jaccard coefficients by sparse products, sharing no code with the driver."""

from typing import Any

import numpy as np

from updown.apps.answer import Answer, confirm
from updown.apps.mining_checks import product_batches
from updown.graphs import Graph
from updown.graphs.shuffling import unshuffled


def check_pairs(answer: Answer, graph: Graph, min: float) -> None:
    """Both sides divide the same integers once, so the coefficients agree exactly."""
    graph = unshuffled(graph)
    adjacency = graph.undirected().to_scipy()
    degrees = np.diff(adjacency.indptr).astype(np.int64)
    pairs = wrong = 0
    best: list[list[Any]] = []
    for rows, product in product_batches(adjacency, adjacency):
        product.sort_indices()
        entries = product.tocoo()
        sources, targets, common = entries.row + rows.start, entries.col, entries.data
        coefficients = common / (degrees[sources] + degrees[targets] - common)
        kept = (sources < targets) & (coefficients >= min)
        expected = {
            "source": graph.labels[sources[kept]],
            "target": graph.labels[targets[kept]],
            "coefficient": coefficients[kept],
        }
        for name, column in expected.items():
            found = answer.values[name][pairs : pairs + len(column)]
            wrong += int((found != column[: len(found)]).sum())
        pairs += int(kept.sum())
        leading = np.argsort(-expected["coefficient"], kind="stable")[:10]
        best += map(list, zip(*(each[leading].tolist() for each in expected.values()), strict=True))
        best = sorted(best, key=lambda pair: -pair[2])[:10]
    confirm("the number of pairs", answer.result["pairs"], pairs)
    confirm("the wrong labels and coefficients", wrong, 0)
    confirm("the top pairs", answer.result["top"], best)
