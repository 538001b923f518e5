"""Brandes's algorithm, for a batch of sources at once.

A search counts the shortest paths to each vertex, level by level. A pass back up the levels then
finds each vertex's share of the paths that go on from it. The vertex v in the search s of a batch
has the index s * vertices + v.
"""

from typing import Annotated, Literal

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.betweenness.check import check_betweenness
from updown.apps.footprint import Rates
from updown.apps.options import Says
from updown.apps.vertices import draw_sources, top_scores
from updown.bulk.team import slices
from updown.errors import InputError
from updown.graphs import Graph
from updown.kernels import Adjacency, Floats, Ints, kernel
from updown.machine.machine import Machine

_BATCH_ELEMENTS = 1 << 20
_MOST_FOR_ALL = 2048  # Vertices, if the sources are not given.
_USUAL_SOURCES = 16
_UNREACHED = -1


@kernel
def clear(i: int, depth: Ints, paths: Floats) -> None:
    depth[i] = _UNREACHED
    paths[i] = 0.0


@kernel
def enter(i: int, depth: Ints, paths: Floats, level: int) -> None:
    depth[i] = level
    if level == 0:
        paths[i] = 1.0


@kernel
def extend(i: int, graph: Adjacency, count: int, depth: Ints, paths: Floats, found: Ints) -> None:
    first, own = i - i % count, paths[i]
    for u in graph.neighbors(i - first):
        if depth[first + u] == _UNREACHED:
            paths.add(first + u, own, found)


@kernel
def gather(
    i: int,
    graph: Adjacency,
    count: int,
    depth: Ints,
    paths: Floats,
    share: Floats,
    score: Floats,
    level: int,
    factor: float,
) -> None:
    """`share` is what each of the paths to a vertex adds to the score of a vertex on it."""
    first, own, below = i - i % count, paths[i], 0.0
    for u in graph.neighbors(i - first):
        if depth[first + u] > level:
            below += share[first + u]
    share[i] = below + 1 / own
    score.add(i - first, factor * own * below)


@application(
    kernels=[clear, enter, extend, gather],
    check=check_betweenness,
    needs=Rates(100, 40, 8, 0, 4000, 70_000),
)
def betweenness(
    machine: Machine,
    graph: Graph,
    *,
    sources: Annotated[
        int | Literal["all"] | None,
        Says("Estimate from N random sources. By default all up to 2,048 vertices, else 16.", 1),
    ] = None,
    seed: Annotated[int, Says("For drawing the sources.", 0)] = 1,
) -> Answer:
    """Count the shortest paths through each vertex, by their hops.

    `result` has `top`, the number of `sources`, and whether the scores are `exact`; `values` has
    each vertex's `score`.
    """
    count, able = graph.vertices, int(np.count_nonzero(graph.degrees))
    if sources is None:
        sources = "all" if count <= _MOST_FOR_ALL else _USUAL_SOURCES
    drawn = draw_sources(graph, count if sources == "all" else sources, seed)
    factor = able / max(len(drawn), 1) / (1 if graph.directed else 2)
    together = max(1, min(len(drawn), _BATCH_ELEMENTS // max(count, 1)))
    edges, score = Adjacency(machine, graph), Floats(machine, np.zeros(count))
    blank = np.zeros(together * count, np.int64)
    depth, paths, share = Ints(machine, blank), Floats(machine, blank), Floats(machine, blank)
    frontier, found = (Ints(machine, [], len(blank) + 1) for _ in range(2))

    for batch in slices(len(drawn), together):
        clear.run(len(blank), depth, paths)
        frontier.write(drawn[batch] + count * np.arange(batch.stop - batch.start))
        levels = list[np.ndarray]()
        while len(frontier):
            enter.run(frontier, depth, paths, len(levels))
            extend.run(frontier, edges, count, depth, paths, found)
            levels.append(frontier.read())
            frontier.write([])
            frontier, found = found, frontier
        for level in range(len(levels) - 1, 0, -1):
            frontier.write(levels.pop())
            gather.run(frontier, edges, count, depth, paths, share, score, level, factor)

    scores = score.read()
    if not np.isfinite(scores).all():
        raise InputError(
            "two vertices have more shortest paths between them than a float can count"
        )
    result = {"top": top_scores(graph, scores), "sources": len(drawn), "exact": len(drawn) == able}
    host_work = ["keeping the list of each level"]
    return Answer(result, {"score": scores}, evidence=drawn, host_work=host_work)
