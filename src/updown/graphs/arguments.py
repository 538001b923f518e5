"""Refuses something else in the place of a Graph, and says how to make one of it."""

import os

from updown.errors import InputError
from updown.graphs.graph import Graph

_CONVERSIONS = {"networkx": "Graph.from_networkx", "scipy": "Graph.from_scipy"}


def require_graph(taker: str, graph: object) -> None:
    if isinstance(graph, Graph):
        return
    kind = type(graph)
    package = kind.__module__.partition(".")[0]
    name = kind.__name__ if package == "builtins" else f"{package}.{kind.__name__}"
    is_name = isinstance(graph, str | os.PathLike)
    maker = "read_graph" if is_name else _CONVERSIONS.get(package, "Graph.from_edges")
    raise InputError(f"{taker} takes a Graph, not {name}; make one with updown.{maker}")
