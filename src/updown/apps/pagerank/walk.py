"""The random walk that PageRank's options describe."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.pagerank.methods import Ranking
from updown.errors import InputError
from updown.graphs import Graph
from updown.graphs.lookup import find_vertex
from updown.graphs.views import refuse_negative_weights, unweighted
from updown.graphs.wording import quoted


class Walk(NamedTuple):
    graph: Graph  # With weights only if they count.
    jumps: NDArray[np.float64]  # The chance that a jump lands on each vertex.
    damping: float


def walk_of(graph: Graph, ranking: Ranking) -> Walk:
    jumps = np.full(graph.vertices, float(ranking.personalization is None))
    for vertex, weight in _chosen(graph, ranking.personalization):
        jumps[vertex] += weight
    if graph.vertices and not 0 < jumps.sum() < math.inf:
        raise InputError(f"the weights of the personalization sum to {jumps.sum():g}")
    arcs = refuse_negative_weights(graph, "pagerank") if ranking.weighted else unweighted(graph)
    return Walk(arcs, jumps / jumps.sum(), ranking.damping)


def _chosen(graph: Graph, given: Any) -> Iterator[tuple[int, float]]:
    listed = [] if given is None else [given] if isinstance(given, str | int) else given
    pairs = (
        given.items() if isinstance(given, Mapping) else (_split(graph, each) for each in listed)
    )
    for label, weight in pairs:
        if not (isinstance(weight, Real) and 0 <= float(weight) < math.inf):
            whose = f"the personalization of {quoted(label)}"
            raise InputError(f"{whose} is {quoted(weight)}, not a number from 0 up")
        yield find_vertex(graph, label), float(weight)


def _split(graph: Graph, given: Any) -> tuple[Any, Any]:
    """A label may itself have an equals sign."""
    with suppress(InputError):
        find_vertex(graph, given)
        return given, 1
    label, equals, weight = str(given).rpartition("=")
    with suppress(ValueError):
        return (label, float(weight)) if equals else (given, 1)
    return label, weight
