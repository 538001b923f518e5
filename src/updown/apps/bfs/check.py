"""Checks a search against every arc, as Graph500 does. It shares no code with the drivers.

If no arc leads from a reached vertex more than one level down, no distance is too long. If every
other reached vertex has an arc from one level up, none is too short.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm
from updown.bulk.team import current_team
from updown.errors import CheckError
from updown.graphs import Graph
from updown.graphs.pieces import Pieces, Rows

UNREACHED = -1


class Search(NamedTuple):
    reached: int
    depth: int
    distances: NDArray[np.int64]
    parents: NDArray[np.int64]  # Indices. The source and unreached vertices are their own.


def check_search(graph: Graph, source: int, search: Search) -> None:
    distances, parents = search.distances, search.parents
    confirm(f"the distance of vertex {graph.labels[source]}", distances[source], 0)
    _refute(graph, distances, (distances < UNREACHED) | (distances >= graph.vertices), "impossible")
    depth, reached = int(distances.max()), distances != UNREACHED
    too_far, led_to, led_to_by_parent = _follow_arcs(graph, search, depth)
    _refute(graph, distances, too_far, "too long")
    reached[source] = False
    _refute(graph, distances, reached & ~led_to, "too short")
    confirm("the vertices reached", search.reached, 1 + int(np.count_nonzero(reached)))
    confirm("the depth", search.depth, depth)

    own_parent = parents == np.arange(graph.vertices, dtype=np.int32)
    wrong = np.flatnonzero(~np.where(reached, led_to_by_parent, own_parent))
    confirm("the vertices with a wrong parent", graph.labels[wrong[:5]].tolist(), [])


def _follow_arcs(graph: Graph, search: Search, depth: int) -> NDArray[np.bool_]:
    """Whether each vertex has an arc from too far up, from one level up, and from its parent."""
    # Narrow levels stay in cache. The unreached get one that no arc can lead down from, or to.
    levels = search.distances.astype(np.min_scalar_type(depth + 3))
    levels[search.distances == UNREACHED] = depth + 2
    marks = too_far, led_to, led_to_by_parent = np.zeros((3, graph.vertices), bool)

    def follow(rows: Rows) -> None:
        below, found = rows.spread(levels[rows.vertices] + 1), levels.take(rows.targets)
        too_far[rows.targets[found > below]] = True
        downward = np.flatnonzero(found == below)
        targets = rows.targets.take(downward)
        led_to[targets] = True
        led_to_by_parent[targets[search.parents.take(targets) == rows.sources.take(downward)]] = (
            True
        )

    team = current_team()
    Pieces(graph.offsets, graph.neighbors).collect(follow, "checking", team)
    team.add_up(marks.reshape(-1))
    return marks


def _refute(graph: Graph, distances: NDArray[np.int64], wrong: NDArray[np.bool_], how: str) -> None:
    if wrong.any():
        v = wrong.argmax()
        found = "does not reach it" if distances[v] == UNREACHED else f"gives {distances[v]}"
        raise CheckError(
            f"the check of the distance of vertex {graph.labels[v]} failed:"
            f" the simulated machine {found}, which is {how}"
        )
