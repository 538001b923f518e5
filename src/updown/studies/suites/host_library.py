"""The same kernels in igraph, on this host. Building its graph is not timed."""

import time
from collections.abc import Callable
from importlib.util import find_spec
from statistics import mean
from typing import Any

from updown.apps.vertices import draw_sources, find_source
from updown.graphs import Graph, csr
from updown.studies.suites.rules import Kernel


def name() -> str | None:
    if not find_spec("igraph"):
        return None
    import igraph

    return f"igraph {igraph.__version__}"


def time_kernel(kernel: Kernel) -> float | None:
    """The mean seconds of a trial, or None if igraph has nothing that computes the same."""
    import igraph

    graph = kernel.graph.undirected() if kernel.app == "triangles" else kernel.graph
    if kernel.app == "communities" or (kernel.app == "clustering" and graph.directed):
        return None
    ends = csr.edge_ends(graph.offsets, graph.neighbors, directed=graph.directed)
    theirs, seconds = igraph.Graph(graph.vertices, ends, directed=graph.directed), []
    for options in kernel.trials:
        call = _call_for(kernel.app, graph, theirs, options)
        start = time.perf_counter()
        call()
        seconds.append(time.perf_counter() - start)
    return mean(seconds)


def _call_for(app: str, graph: Graph, theirs: Any, options: dict[str, Any]) -> Callable[[], object]:
    match app:
        case "bfs" | "sssp":
            source = find_source(graph, options["source"])
            weights = graph.edge_weights().tolist() if app == "sssp" else None
            return lambda: theirs.distances(source, weights=weights)
        case "betweenness":
            sources = draw_sources(graph, options["sources"], options["seed"]).tolist()
            return lambda: theirs.betweenness(sources=sources)
        case "pagerank":
            return lambda: theirs.pagerank(damping=options.get("damping", 0.85))
        case "components":
            return lambda: theirs.connected_components("weak")
        case "triangles":
            return lambda: theirs.transitivity_undirected()
    return lambda: theirs.transitivity_local_undirected(mode="zero")
