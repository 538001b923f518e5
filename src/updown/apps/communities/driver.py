"""Chooses the method of finding communities, and measures what it finds."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.communities import labels, louvain, modularity
from updown.apps.communities.check import check_labels, check_modularity
from updown.apps.footprint import Rates
from updown.apps.options import Says
from updown.apps.vertices import least_labels
from updown.graphs import Graph
from updown.graphs.shuffling import unshuffled
from updown.graphs.views import refuse_negative_weights
from updown.machine.machine import Machine

_METHODS = {"louvain": louvain, "labels": labels}


@dataclass(frozen=True, kw_only=True)
class Grouping:
    method: Annotated[Literal["louvain", "labels"], "Louvain, or label propagation."] = "louvain"
    iterations: Annotated[
        int, Says("The most passes over the vertices; for Louvain, at each level.", 0, 10**6)
    ] = 10
    resolution: Annotated[float, Says("Above 1, modularity favours smaller ones.", 0, 1e6)] = 1.0
    seed: Annotated[int, Says("For the order in which Louvain moves vertices.", 0)] = 1


def _check(answer: Answer, graph: Graph, grouping: Grouping) -> None:
    if grouping.method == "labels":
        check_labels(graph, answer.evidence, grouping.iterations)
    check_modularity(graph, answer.evidence, grouping.resolution, answer.result["modularity"])


@application(
    kernels=[*modularity.KERNELS, *labels.KERNELS, *louvain.KERNELS],
    kernels_in_use=lambda grouping: [*modularity.KERNELS, *_METHODS[grouping.method].KERNELS],
    weights=None,
    prepare=lambda graph: refuse_negative_weights(graph, "modularity"),
    check=_check,
    needs=Rates(150, 100, 8, 0, 4000, 70_000),
)
def communities(machine: Machine, graph: Graph, grouping: Grouping) -> Answer:
    """Divide the vertices into communities.

    `result` has `communities` and `modularity`; `values` has each vertex's `community`, which is
    the label of some vertex.
    """
    strengths = modularity.Strengths(machine, graph)
    if grouping.method == "labels":
        community, iterations = labels.propagate(machine, graph, grouping.iterations)
        found, more = community.read(), {"iterations": iterations}
        names = unshuffled(graph).labels[found]
    else:
        method = louvain.Louvain(strengths, 2 * graph.edges, grouping.resolution, grouping.seed)
        method.run(grouping.iterations)
        community = method.found
        found, more = community.read(), {"levels": method.levels}
        names = least_labels(graph, found)
    quality = strengths.modularity(community, grouping.resolution)
    result = {"communities": len(np.unique(found)), "modularity": quality, **more}
    return Answer(result, {"community": names}, evidence=found)
