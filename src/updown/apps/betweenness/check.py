"""Works out betweenness on the host, from SciPy's distances. It shares no code with the driver."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer, confirm_vertices
from updown.bulk.team import slices
from updown.graphs import Graph

_ARCS_AT_ONCE = 1 << 22


def check_betweenness(answer: Answer, graph: Graph) -> None:
    sources, scores = answer.evidence, np.zeros(graph.vertices)
    if len(sources):
        for batch in slices(len(sources), max(1, _ARCS_AT_ONCE // (graph.vertices + graph.edges))):
            scores += _dependencies(graph, sources[batch])
        scores *= np.count_nonzero(graph.degrees) / len(sources) * (1 if graph.directed else 0.5)
    confirm_vertices("score", graph, answer.values["score"], scores, 1e-9)


def _dependencies(graph: Graph, sources: NDArray[np.int64]) -> NDArray[np.float64]:
    from scipy.sparse.csgraph import dijkstra

    arcs = graph.to_scipy()
    hops = dijkstra(arcs, indices=sources, unweighted=True)
    hops = np.where(np.isfinite(hops), hops, -2).astype(np.int32)
    tails, heads = arcs.nonzero()
    search, arc = np.nonzero(hops[:, tails] + 1 == hops[:, heads])
    tails, heads = (search * graph.vertices + each[arc] for each in (tails, heads))
    levels = hops.ravel()[tails]
    by_level = np.split(np.argsort(levels, kind="stable"), np.cumsum(np.bincount(levels)))

    paths, dependency = (hops == 0).ravel().astype(float), np.zeros(hops.size)
    for chosen in by_level:
        np.add.at(paths, heads[chosen], paths[tails[chosen]])
    for chosen in by_level[:0:-1]:
        tail, head = tails[chosen], heads[chosen]
        np.add.at(dependency, tail, paths[tail] / paths[head] * (1 + dependency[head]))
    return np.asarray(dependency.reshape(hops.shape).sum(axis=0))
