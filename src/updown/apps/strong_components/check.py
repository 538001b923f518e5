"""Checks strong components against SciPy's."""

import numpy as np

from updown.apps.answer import Answer, confirm, confirm_vertices
from updown.graphs import Graph


def check_strong_components(answer: Answer, graph: Graph) -> None:
    from scipy.sparse.csgraph import connected_components

    count, numbers = connected_components(graph.to_scipy(), connection="strong")
    simulated, expected = (
        np.unique(each, return_index=True)[1][each] for each in (answer.evidence, numbers)
    )
    confirm_vertices("component", graph, simulated, expected)
    found = answer.result["components"], answer.result["largest"]
    confirm("the components and the largest", found, (count, np.bincount(numbers).max(initial=0)))
