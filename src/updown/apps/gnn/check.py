"""Checks the features and the forward pass with SciPy's sparse products."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from updown.apps.answer import confirm
from updown.apps.gnn.columns import Columns
from updown.apps.gnn.weights import Weights
from updown.records.layout import GraphRows

Numbers = NDArray[np.int64]
Reals = NDArray[np.float64]


class TypedGraph(NamedTuple):
    """Types are columns of the features. Each edge is there in both directions."""

    ids: NDArray[np.uint64]
    vertex_types: Numbers
    sources: Numbers
    targets: Numbers
    arc_types: Numbers


class Inference(NamedTuple):
    """A row for each vertex, in ascending order of ID."""

    ids: NDArray[np.uint64]
    types: Numbers
    features: Numbers
    log_probabilities: Reals
    predicted: Numbers


def typed_graph(rows: GraphRows, columns: Columns) -> TypedGraph:
    ids, vertex_types = rows.vertices["id"], rows.vertices["type"].astype(np.int64)
    arc_types = np.full(len(rows.edges), -1)
    for arc in columns.arcs:
        arc_types[rows.edges["type"] == arc.stored] = arc.column
    edges = rows.edges[arc_types >= 0]
    sources, targets = (np.searchsorted(ids, edges[end]) for end in ("source", "target"))
    return TypedGraph(ids, vertex_types, sources, targets, arc_types[arc_types >= 0])


def check_inference(graph: TypedGraph, weights: Weights, simulated: Inference) -> None:
    """Features must be exact. The rest may differ by what the order of additions explains."""
    vertices = len(graph.ids)
    confirm("the number of vertices", len(simulated.ids), vertices)

    def require(
        what: str, found: NDArray[Any], wanted: NDArray[Any], right: NDArray[np.bool_]
    ) -> None:
        for place in map(tuple, np.argwhere(~right)[:1]):
            name = f"{what.format(*place[1:])} of vertex {graph.ids[place[0]]}"
            confirm(name, found[place], wanted[place])

    ones = np.ones(len(graph.sources), np.int64)
    adjacency = sparse.csr_array((ones, (graph.sources, graph.targets)), (vertices, vertices))
    features = _features(graph, adjacency, len(weights.layer1) // 2)
    for what, found, wanted in (
        ("the ID", simulated.ids, graph.ids),
        ("the type", simulated.types, graph.vertex_types),
        ("feature {}", simulated.features, features),
    ):
        require(what, found, wanted, found == wanted)

    expected, error = _forward(adjacency, features, weights)
    close = np.abs(simulated.log_probabilities - expected) <= error
    require("log-probability {}", simulated.log_probabilities, expected, close)
    likeliest = expected >= expected.max(axis=1, keepdims=True) - error
    chosen = simulated.predicted[:, None] == np.arange(expected.shape[1])
    require("the class", simulated.predicted, expected.argmax(axis=1), (likeliest & chosen).any(1))


def _features(graph: TypedGraph, adjacency: Any, types: int) -> Numbers:
    counts = np.zeros((len(graph.ids), types), np.int64)
    np.add.at(counts, (graph.sources, graph.arc_types), 1)
    np.add.at(counts, (graph.sources, graph.vertex_types[graph.targets]), 1)
    return np.hstack([counts, adjacency @ counts])


def _forward(adjacency: Any, features: Numbers, weights: Weights) -> tuple[Reals, Reals]:
    """The log-probabilities, and for each vertex a bound on their rounding here and on lanes."""
    hidden = np.maximum(adjacency @ (features @ weights.layer1), 0)
    logits = adjacency @ (hidden @ weights.layer2)

    magnitudes = adjacency @ (adjacency @ (features @ abs(weights.layer1)) @ abs(weights.layer2))
    additions = 2 * adjacency.sum(axis=1).max() + sum(weights.layer1.shape) + logits.shape[1] + 8
    error = 2 * additions * np.finfo(np.float64).eps * (magnitudes.max(axis=1, keepdims=True) + 1)
    return special.log_softmax(logits, axis=1), error
