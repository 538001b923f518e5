"""What each suite runs. A simulation is deterministic, so a trial that only repeats is left out."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from updown.apps.vertices import draw_sources, find_source, label_of
from updown.graphs import Graph
from updown.graphs.generators import with_drawn_weights
from updown.graphs.graph import Shuffled
from updown.graphs.shuffling import unshuffled

_GAP_MOST_WEIGHT = 255


class Kernel(NamedTuple):
    name: str
    app: str
    graph: Graph
    trials: list[dict[str, Any]]  # The application's options in each.


@dataclass
class Parameters:
    """Those that Graphalytics gives with a data set."""

    sources: dict[str, str] = field(default_factory=dict)  # By kernel.
    iterations: dict[str, int] = field(default_factory=lambda: {"pr": 10, "cdlp": 10})
    damping: float = 0.85
    kernels: list[str] | None = None


def gap(graph: Graph, most_trials: int) -> list[Kernel]:
    drawn = draw_sources(graph, min(64, most_trials), 1).tolist() or [find_source(graph, None)]
    searches = [{"source": label_of(graph, each)} for each in drawn]
    samples = [{"sources": 4, "seed": 1 + each} for each in range(min(16, most_trials))]
    return [
        Kernel("bfs", "bfs", graph, searches),
        Kernel("sssp", "sssp", graph if graph.weights is not None else _weighed(graph), searches),
        Kernel("pr", "pagerank", graph, [{"tolerance": 1e-4}]),
        Kernel("cc", "components", graph, [{}]),
        Kernel("bc", "betweenness", graph, samples),
        Kernel("tc", "triangles", graph, [{}]),
    ]


def _weighed(graph: Graph) -> Graph:
    drawn = with_drawn_weights(unshuffled(graph))
    assert drawn.weights is not None
    weights = np.ceil(drawn.weights * _GAP_MOST_WEIGHT)
    weighed = Graph(drawn.offsets, drawn.neighbors, drawn.labels, drawn.directed, weights)
    return weighed.shuffled(graph.seed) if isinstance(graph, Shuffled) else weighed


def graphalytics(graph: Graph, given: Parameters) -> list[Kernel]:
    def search(name: str) -> list[dict[str, Any]]:
        return [{"source": label_of(graph, find_source(graph, given.sources.get(name)))}]

    ranking = {"iterations": given.iterations["pr"], "damping": given.damping}
    labelling = {"method": "labels", "iterations": given.iterations["cdlp"]}
    kernels = [
        Kernel("bfs", "bfs", graph, search("bfs")),
        Kernel("pr", "pagerank", graph, [ranking]),
        Kernel("wcc", "components", graph, [{}]),
        Kernel("cdlp", "communities", graph, [labelling]),
        Kernel("lcc", "clustering", graph, [{}]),
    ]
    if graph.weights is not None:
        kernels.append(Kernel("sssp", "sssp", graph, search("sssp")))
    return [each for each in kernels if given.kernels is None or each.name in given.kernels]
