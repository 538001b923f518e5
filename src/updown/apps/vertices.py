"""Choosing vertices, and naming them in an answer. A shuffle changes neither."""

from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.options import Says
from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import Graph, csr
from updown.graphs.graph import Shuffled
from updown.graphs.labels import Labels
from updown.graphs.lookup import find_vertex
from updown.graphs.shuffling import original_vertices, unshuffled, vertex_from_original
from updown.graphs.transforms import degrees_in_pieces

Source = Annotated[
    int | str | None, Says("Where to start; by default at the highest degree.", metavar="LABEL")
]

_TOP = 10


def find_source(graph: Graph, source: int | str | None) -> int:
    if not graph.vertices:
        raise InputError("a search needs a source, and the graph has no vertices")
    if source is None:
        hubs = [
            (-int(degrees.max()), part.start + int(degrees.argmax()))
            for part, degrees in degrees_in_pieces(unshuffled(graph))
        ]
        return vertex_from_original(graph, min(hubs)[1])
    return find_vertex(graph, source)


def draw_sources(graph: Graph, most: int, seed: int) -> NDArray[np.int64]:
    """Different vertices that have neighbours, in a random order."""
    candidates = np.flatnonzero(unshuffled(graph).degrees)
    draws = np.random.PCG64(seed).random_raw(len(candidates))
    drawn = candidates[np.argsort(draws, kind="stable")[:most]]
    return graph.numbers[drawn].astype(np.int64) if isinstance(graph, Shuffled) else drawn


def label_of(graph: Graph, vertex: int) -> Any:
    return graph.labels[vertex : vertex + 1].tolist()[0]


def top_scores(graph: Graph, scores: NDArray[np.float64]) -> list[tuple[Any, float]]:
    """The ten best with their labels. Ties go to the lower labels."""
    best = np.empty(0, np.int64)
    for part in pages.pieces_of(scores):
        least = scores[best[-1]] if len(best) == _TOP else -np.inf
        rivals = np.concatenate([best, part.start + np.flatnonzero(~(scores[part] < least))])
        best = rivals[np.lexsort((original_vertices(graph, rivals), -scores[rivals]))[:_TOP]]
    return list(zip(graph.labels[best].tolist(), scores[best], strict=True))


def least_labels(graph: Graph, groups: csr.Integers) -> Labels:
    """For each vertex, the least label among those that have its number in `groups`."""
    least = np.full(graph.vertices, graph.vertices)
    np.minimum.at(least, groups, original_vertices(graph, np.arange(graph.vertices)))
    labels: Labels = unshuffled(graph).labels[least[groups]]
    return labels
