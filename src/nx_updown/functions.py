"""NetworkX's functions, with its signatures, its answers and its errors."""

import math
from collections.abc import Iterator
from graphlib import TopologicalSorter
from typing import Any

import networkx as nx

from nx_updown.running import Numbered, decline_if
from updown import apps

_MOST_DAMPING, _LEAST_TOLERANCE, _MOST_ITERATIONS = 0.999, 1e-14, 10**6

# Paths


def _hops(G: Any, source: Any, *, reverse: bool = False) -> dict[Any, int]:
    graph = Numbered(G, reverse=reverse)
    distances = graph.column(apps.bfs, "distance", source=graph.numbers[source])
    return _nearest_first({node: each for node, each in distances.items() if each >= 0})


def _nearest_first(distances: dict[Any, Any], cutoff: float | None = None) -> dict[Any, Any]:
    most = math.inf if cutoff is None else max(cutoff, 0)
    return {
        v: distances[v]
        for v in sorted(distances, key=distances.__getitem__)
        if distances[v] <= most
    }


def single_source_shortest_path_length(G: Any, source: Any, cutoff: float | None = None) -> Any:
    if source not in G:
        raise nx.NodeNotFound(f"Source {source} is not in G")
    whole = cutoff if cutoff is None or math.isinf(cutoff) else math.ceil(cutoff)
    return _nearest_first(_hops(G, source), whole)


def single_source_dijkstra_path_length(
    G: Any, source: Any, cutoff: float | None = None, weight: Any = "weight"
) -> Any:
    if source not in G:
        raise nx.NodeNotFound(f"Node {source} not found in graph")
    graph = Numbered(G, weight)
    found = graph.column(apps.sssp, "distance", source=graph.numbers[source])
    kind = int if graph.has_whole_weights else float
    return _nearest_first({v: kind(each) for v, each in found.items() if each < math.inf}, cutoff)


def single_source_bellman_ford_path_length(G: Any, source: Any, weight: Any = "weight") -> Any:
    return single_source_dijkstra_path_length(G, source, None, weight)


def has_path(G: Any, source: Any, target: Any) -> bool:
    for name, node in ("Source", source), ("Target", target):
        if node not in G:
            raise nx.NodeNotFound(f"{name} {node} is not in G")
    return target in _hops(G, source)


def _others_reached(G: Any, source: Any, *, reverse: bool) -> set[Any]:
    if source not in G:
        kind = "digraph" if G.is_directed() else "graph"
        raise nx.NetworkXError(f"The node {source} is not in the {kind}.")
    return _hops(G, source, reverse=reverse).keys() - {source}


def descendants(G: Any, source: Any) -> set[Any]:
    return _others_reached(G, source, reverse=False)


def ancestors(G: Any, source: Any) -> set[Any]:
    return _others_reached(G, source, reverse=True)


# Components


def connected_components(G: Any) -> Iterator[set[Any]]:
    return iter(Numbered(G).groups(apps.components, "component"))


def strongly_connected_components(G: Any) -> Iterator[set[Any]]:
    """As in NetworkX, a component comes after those that it reaches."""
    groups = Numbered(G).groups(apps.strong_components, "component")
    number = {node: index for index, group in enumerate(groups) for node in group}
    reached = {
        index: {number[target] for node in group for target in G[node]} - {index}
        for index, group in enumerate(groups)
    }
    return (groups[index] for index in TopologicalSorter(reached).static_order())


def number_connected_components(G: Any) -> int:
    return int(Numbered(G).run(apps.components).result["components"])


def number_strongly_connected_components(G: Any) -> int:
    return int(Numbered(G).run(apps.strong_components).result["components"])


def _require_nodes(G: Any) -> Any:
    if not len(G):
        raise nx.NetworkXPointlessConcept("Connectivity is undefined for the null graph.")
    return G


def is_connected(G: Any) -> bool:
    return number_connected_components(_require_nodes(G)) == 1


def is_strongly_connected(G: Any) -> bool:
    return number_strongly_connected_components(_require_nodes(G)) == 1


def node_connected_component(G: Any, n: Any) -> set[Any]:
    return set(_hops(G, n))


weakly_connected_components = connected_components
number_weakly_connected_components = number_connected_components
is_weakly_connected = is_connected

# Triangles


def _around(G: Any, column: str, nodes: Any = None, weight: Any = None) -> Any:
    decline_if(G.is_directed(), "a directed graph, whose clustering it counts in another way")
    decline_if(weight is not None, "weights for clustering")
    if G.is_multigraph():
        raise nx.NetworkXNotImplemented("not implemented for multigraph type")
    values = Numbered(G).column(apps.clustering, column)
    return values[nodes] if nodes in G else {node: values[node] for node in G.nbunch_iter(nodes)}


def triangles(G: Any, nodes: Any = None) -> Any:
    decline_if(G.is_multigraph(), "a multigraph")
    return _around(G, "triangles", nodes)


def clustering(G: Any, nodes: Any = None, weight: Any = None) -> Any:
    return _around(G, "coefficient", nodes, weight)


def average_clustering(
    G: Any, nodes: Any = None, weight: Any = None, count_zeros: bool = True
) -> float:
    values = [each for each in clustering(G, nodes, weight).values() if each or count_zeros]
    return float(sum(values) / len(values))


def transitivity(G: Any) -> float:
    corners = sum(_around(G, "triangles").values())
    degrees = (len(G[node].keys() - {node}) for node in G)
    return float(corners and corners / sum(math.comb(each, 2) for each in degrees))


# Cores


def _require_no_loops(G: Any) -> Any:
    if nx.number_of_selfloops(G):
        raise nx.NetworkXNotImplemented("Input graph has self loops which is not permitted")
    return G


def core_number(G: Any) -> dict[Any, int]:
    return Numbered(_require_no_loops(G)).column(apps.kcore, "core")


def _cores_and_k(G: Any, k: int | None, given: Any, below_most: int = 0) -> tuple[Any, int]:
    decline_if(given is not None, "core numbers, which leave it nothing to compute")
    cores = core_number(G)
    return cores.items(), max(cores.values()) - below_most if k is None else k


def k_core(G: Any, k: int | None = None, core_number: Any = None) -> Any:
    cores, k = _cores_and_k(G, k, core_number)
    return G.subgraph(node for node, core in cores if core >= k).copy()


def k_shell(G: Any, k: int | None = None, core_number: Any = None) -> Any:
    cores, k = _cores_and_k(G, k, core_number)
    return G.subgraph(node for node, core in cores if core == k).copy()


def k_crust(G: Any, k: int | None = None, core_number: Any = None) -> Any:
    cores, k = _cores_and_k(G, k, core_number, 1)
    return G.subgraph(node for node, core in cores if core <= k).copy()


def k_truss(G: Any, k: int) -> Any:
    graph = Numbered(_require_no_loops(G))
    found = graph.run(apps.ktruss, k=min(max(2, math.ceil(k)), len(G) + 2)).values
    ends = ([graph.nodes[v] for v in found[name].tolist()] for name in ("source", "target"))
    return G.edge_subgraph(zip(*ends, strict=True)).copy()


# Scores and communities


def _weighed_simply(G: Any, weight: Any) -> Numbered:
    decline_if(G.is_multigraph(), "a multigraph")
    decline_if(nx.number_of_selfloops(G), "self-loops")
    return Numbered(G, weight)


def pagerank(
    G: Any,
    alpha: float = 0.85,
    personalization: Any = None,
    max_iter: int = 100,
    tol: float = 1e-6,
    nstart: Any = None,
    weight: Any = "weight",
    dangling: Any = None,
) -> dict[Any, float]:
    if not len(G):
        return {}
    decline_if(nstart is not None or dangling is not None, "nstart or dangling")
    decline_if(not 0 <= alpha <= _MOST_DAMPING, f"an alpha outside 0 to {_MOST_DAMPING}")
    decline_if(len(G) * tol < _LEAST_TOLERANCE, "so small a tolerance")
    graph, jumps = _weighed_simply(G, weight), None
    if personalization is not None:
        jumps = {graph.numbers[node]: each for node, each in personalization.items() if node in G}
        decline_if(min(jumps.values(), default=0) < 0, "a negative personalization")
        if not any(jumps.values()):
            raise ZeroDivisionError
    run = graph.run(
        apps.pagerank,
        damping=alpha,
        personalization=jumps,
        weighted=graph.graph.weighted,
        iterations=min(max(max_iter, 0), _MOST_ITERATIONS),
        tolerance=min(len(G) * tol, 4),
    )
    if not run.result["converged"]:
        raise nx.PowerIterationFailedConvergence(max_iter)
    return dict(zip(graph.nodes, run.values["score"].tolist(), strict=True))


def betweenness_centrality(
    G: Any,
    k: int | None = None,
    normalized: bool = True,
    weight: Any = None,
    endpoints: bool = False,
    seed: Any = None,
) -> dict[Any, float]:
    decline_if(k not in (None, len(G)), "a sample k")
    decline_if(weight is not None or endpoints, "weights or endpoints for betweenness")
    scores = Numbered(G).column(apps.betweenness, "score", sources="all")
    pairs = (len(G) - 1) * (len(G) - 2) / (1 if G.is_directed() else 2)
    return {node: each / pairs for node, each in scores.items()} if normalized and pairs else scores


def louvain_communities(
    G: Any,
    weight: Any = "weight",
    resolution: float = 1,
    threshold: float = 1e-7,
    max_level: int | None = None,
    seed: Any = None,
) -> list[set[Any]]:
    decline_if(max_level is not None or threshold > 1e-7, "a max_level or a greater threshold")
    decline_if(not 0 <= resolution <= 1e6, "a resolution outside 0 to a million")
    drawn = 1 if seed is None else seed.randrange(2**20)
    graph = _weighed_simply(G, weight)
    return graph.groups(apps.communities, "community", resolution=resolution, seed=drawn)
