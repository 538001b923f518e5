"""Graphs with known answers, for the tests of applications."""

import functools
import json

import networkx as nx
import pytest
from support import GRAPHS

import updown
from updown import MachineConfig

EXTREMES = {
    "one vertex": nx.empty_graph(1),
    "isolated": nx.empty_graph(50),
    "edge": nx.path_graph(2),
    "star": nx.star_graph(3000),
    "path": nx.path_graph(40),
    "two hubs": nx.complete_bipartite_graph(2, 700),
}


def jitter(seed):
    return {"config": MachineConfig(jitter=seed), "max_cycles": 10**8}


SIZES = [{"lanes": 1}, {"nodes": 1}, {"nodes": 4}, {"nodes": 64}, {"lanes": 77, **jitter(1)}]


def sizes_for(method):
    """KVMSR wakes every lane in each round, so several nodes would be slow."""
    return [size for size in SIZES if method != "push" or size.get("nodes", 1) == 1]


def random_graph(seed):
    """Skewed, in several pieces, and directed for odd seeds."""
    graph = nx.Graph(nx.scale_free_graph(150 + 20 * seed, seed=seed))
    graph = nx.disjoint_union(graph, nx.gnp_random_graph(40, 0.04, seed=seed))
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    if seed % 2:
        graph = nx.DiGraph(graph)
        graph.remove_edges_from([edge for edge in graph.edges if hash((seed, *edge)) % 3 == 0])
    return graph


@functools.cache
def published(name):
    return updown.read_graph(GRAPHS / name), json.loads((GRAPHS / "answers.json").read_text())[name]


def graphalytics(*algorithms):
    """Run a test on each of LDBC Graphalytics' cases; none if the data is absent."""
    folder = GRAPHS / "graphalytics"
    files = sorted(folder.glob("*cases.json"))
    cases = [each for file in files for each in json.loads(file.read_text())]
    return pytest.mark.parametrize(
        "case",
        [each for each in cases if each["algorithm"] in algorithms],
        ids=lambda c: c["output"],
    )


def load_case(case):
    """The graph, and the published value of each vertex."""
    folder = GRAPHS / "graphalytics"
    if "adjacency" in case:
        path, format = folder / case["adjacency"], "adjacency"
    else:
        path, format = folder / case["edges"], "graphalytics"
    graph = updown.read_graph(path, directed=case["directed"], format=format)
    values = dict(line.split() for line in (folder / case["output"]).read_text().splitlines())
    return graph, [float(values[str(label)]) for label in graph.labels]
