"""Finds the core numbers on the host, sharing no code with the driver."""

import numpy as np

from updown.apps.answer import Answer, confirm_vertices
from updown.graphs import Graph


def check_cores(answer: Answer, graph: Graph) -> None:
    arcs = graph.to_scipy().astype(np.int8)
    arcs = (arcs + arcs.T).tocsr() if graph.directed else arcs
    degrees, cores = arcs.sum(axis=1, dtype=np.int64), np.full(graph.vertices, -1)
    while len(standing := np.flatnonzero(cores < 0)):
        k = degrees[standing].min()
        going = standing[degrees[standing] == k]
        while len(going):
            cores[going] = k
            rows = arcs[going]
            np.subtract.at(degrees, rows.indices, rows.data.astype(np.int64))
            going = np.unique(
                rows.indices[(cores[rows.indices] < 0) & (degrees[rows.indices] <= k)]
            )
    confirm_vertices("core number", graph, answer.values["core"], cores)
