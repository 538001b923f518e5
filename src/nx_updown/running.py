"""Runs an application on a graph of NetworkX, whose nodes may be any objects."""

from collections.abc import Hashable
from numbers import Integral, Real
from typing import Any

import networkx as nx
import numpy as np

import nx_updown
import updown

_MOST_EXACT = 2**53


class Declined(NotImplementedError):
    """NetworkX takes this as a call that the backend cannot run."""


def decline_if(holds: object, what: str) -> None:
    if holds:
        raise Declined(f"updown does not take {what}")


class Numbered:
    """The graph with its nodes numbered in their order. Self-loops and repeats are left out."""

    def __init__(self, graph: Any, weight: Hashable = None, *, reverse: bool = False) -> None:
        self.nodes = list(graph)
        self.numbers = {node: number for number, node in enumerate(self.nodes)}
        ends = [(self.numbers[u], self.numbers[v]) for u, v in graph.edges()]
        weights = None if weight is None else _weights(graph, weight)
        self.has_whole_weights = all(isinstance(each, Integral) for each in weights or ())
        self.graph = updown.Graph.from_edges(
            np.array(ends, np.int64).reshape(-1, 2)[:, :: -1 if reverse else 1],
            directed=graph.is_directed(),
            labels=range(len(self.nodes)),
            weights=None if weights is None else np.array(weights, float),
            repeated_weights="min",
        )

    def run(self, application: Any, **options: Any) -> updown.Run:
        settings = {k: each for k, each in nx.config.backends.updown.items() if each is not None}
        nx_updown._latest = run = application(self.graph, **options, **settings)
        assert isinstance(run, updown.Run)
        return run

    def column(self, application: Any, name: str, **options: Any) -> dict[Any, Any]:
        values = self.run(application, **options).values[name]
        return dict(zip(self.nodes, values.tolist(), strict=True))

    def groups(self, application: Any, name: str, **options: Any) -> list[set[Any]]:
        groups: dict[int, set[Any]] = {}
        for node, group in self.column(application, name, **options).items():
            groups.setdefault(group, set()).add(node)
        return list(groups.values())


def _weights(graph: Any, weight: Hashable) -> list[Any] | None:
    """None if all are 1."""
    decline_if(callable(weight), "a function as the weight")
    weights = [each for *_, each in graph.edges(data=weight, default=1)]
    usable = all(isinstance(each, Real) and 0 <= float(each) < _MOST_EXACT for each in weights)
    decline_if(not usable, "weights other than numbers from 0 to 2^53")
    return None if all(type(each) is int and each == 1 for each in weights) else weights
