"""The choice among the programs for k-truss, which depends on k and on the graph."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np

from updown.apps.options import Says
from updown.apps.triangles.methods import Counting
from updown.errors import InputError
from updown.graphs import Graph

K = Annotated[int | Literal["max"], Says("The truss to find.", 2, 2**31)]

# An edge without a witness costs a whole list, where holding streams only a part.
_SAMPLED_EDGES, _LEAST_WITNESSED = 256, 2 / 3


def method_for(options: Mapping[str, Any]) -> str:
    tunes_holding = options.get("binding") is not None or options.get("intersect") == "merge"
    default = "witness" if options.get("k") == 3 and not tunes_holding else "holding"
    return options.get("method") or default


def method_on(graph: Graph, options: Mapping[str, Any]) -> str:
    method = method_for(options)
    return "holding" if method == "witness" and _lacks_triangles(graph.undirected()) else method


def _lacks_triangles(graph: Graph) -> bool:
    """By a sample of edges, each of which counts for the shorter of its ends' lists."""
    offsets, neighbors = graph.offsets, graph.neighbors
    if not len(neighbors):
        return True
    arcs = np.random.default_rng(1).integers(len(neighbors), size=_SAMPLED_EDGES)
    entries = witnessed = 0
    for ends in zip(offsets.searchsorted(arcs, "right") - 1, neighbors[arcs], strict=True):
        short, long = sorted((neighbors[offsets[v] : offsets[v + 1]] for v in ends), key=len)
        entries += len(short)
        if (long.take(long.searchsorted(short), mode="clip") == short).any():
            witnessed += len(short)
    return witnessed < _LEAST_WITNESSED * entries


@dataclass(frozen=True, kw_only=True)
class Trussing(Counting):
    k: K = "max"
    method: Annotated[
        Literal["witness", "holding", "paper"] | None,
        "By default holding, or witness for k = 3 among many triangles; paper is as published.",
    ] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        binding = self.binding
        object.__setattr__(self, "method", method_for(vars(self)))
        super().__post_init__()
        if not self.seeks_witnesses:
            return
        if self.k != 3:
            raise InputError(f"the method witness finds only the truss for k = 3, not {self.k}")
        if binding is not None:
            raise InputError("a binding needs the method holding; witness places its own tasks")
        object.__setattr__(self, "binding", None)
        object.__setattr__(self, "intersect", "merge")

    @property
    def seeks_witnesses(self) -> bool:
        return self.method == "witness"
