"""Checks components against SciPy's, sharing no code with the driver.

SciPy gets the arcs in batches, between the components that the earlier batches have formed.
"""

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm, confirm_vertices
from updown.bulk import pages
from updown.bulk.team import current_team
from updown.graphs import Graph
from updown.graphs.pieces import Pieces, Rows

Vertices = NDArray[np.int32]

# Joining takes time for every vertex, so a batch has a link for this many of them.
_VERTICES_PER_LINK = 4


def check_components(graph: Graph, leaders: NDArray[np.int64], count: int, largest: int) -> None:
    """Each vertex must name the first vertex of its component."""
    if graph.vertices:
        firsts = _first_vertices(graph)
        confirm_vertices("component", graph, leaders, firsts)
        sizes = np.zeros(graph.vertices, np.int32)
        np.add.at(sizes, firsts, np.int32(1))
        expected = int(np.count_nonzero(sizes)), int(sizes.max())
        confirm("the components and the largest", (count, largest), expected)


def _first_vertices(graph: Graph) -> Vertices:
    forest, team = _Forest(graph.vertices), current_team()

    def links_of(rows: Rows) -> Vertices:
        firsts = forest.firsts  # It may be out of date, which only leaves more to do.
        return _differing(rows.spread(firsts[rows.vertices]), firsts.take(rows.targets))

    for links in Pieces(graph.offsets, graph.neighbors).in_order(links_of, "checking", team):
        forest.add(links)
    forest.join()
    for part, versions in team.versions(forest.firsts):
        for theirs in versions:
            forest.add(_differing(forest.firsts[part], forest.firsts.take(theirs)))
    forest.join()
    return forest.firsts


def _differing(ends: Vertices, other_ends: Vertices) -> Vertices:
    differ = np.flatnonzero(ends != other_ends)
    return np.stack([ends.take(differ), other_ends.take(differ)])


class _Forest:
    def __init__(self, vertices: int) -> None:
        self.firsts = np.arange(vertices, dtype=np.int32)
        self._batch: list[Vertices] = []
        self._links = 0

    def add(self, links: Vertices) -> None:
        self._batch.append(links)
        self._links += links.shape[1]
        if self._links > max(pages.PIECE, len(self.firsts) // _VERTICES_PER_LINK):
            self.join()

    def join(self) -> None:
        from scipy.sparse import csgraph, csr_array  # Slow to import, and not always needed.

        if not self._links:
            return
        size = len(self.firsts)
        ends = self.firsts[np.concatenate(self._batch, axis=1)]
        self._batch, self._links = [], 0
        links = csr_array((np.ones(ends.shape[1]), (ends[0], ends[1])), shape=(size, size))
        count, numbers = csgraph.connected_components(links, connection="weak")
        del links
        least = np.full(count, size, np.int32)
        np.minimum.at(least, numbers, np.arange(size, dtype=np.int32))
        self.firsts = least[numbers][self.firsts]
