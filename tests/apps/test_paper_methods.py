"""The papers' own algorithms for triangles and k-truss, and their splitting of vertices."""

import networkx as nx
import pytest

import updown
from updown import Graph, MachineConfig, apps
from updown.apps.ktruss.check import largest_k

SHAPES = [
    nx.empty_graph(3),
    nx.star_graph(40),
    nx.complete_graph(20),
    *(nx.gnp_random_graph(45, 0.15 * seed, seed=seed) for seed in (1, 2, 4)),
]
MACHINES = [{"lanes": 1}, {"lanes": 37, "binding": "master-worker"}, {"lanes": 2050}]


@pytest.mark.parametrize("seed", range(len(SHAPES)))
def test_triangles_and_trusses_match_networkx(seed):
    shape = SHAPES[seed]
    graph = Graph.from_networkx(shape)
    options = {"method": "paper", "config": MachineConfig(jitter=seed), **MACHINES[seed % 3]}
    counted = apps.triangles(graph, threads=1, **options)
    assert counted.result == {"triangles": sum(nx.triangles(shape).values()) // 3}
    assert counted.provenance["host_work"] == ["orienting edges by degree"]

    found = apps.ktruss(graph, threads=1, **options)
    k = found.result["k"]
    edges = set(zip(found.values["source"].tolist(), found.values["target"].tolist(), strict=True))
    assert edges == {tuple(sorted(edge)) for edge in nx.k_truss(shape, k).edges}
    assert not nx.k_truss(shape, k + 1).edges
    assert [largest_k(graph, guess) for guess in (2, k + 3)] == [k, k]


def test_supports_survive_a_cache_that_overflows():
    """One lane has all 1,225 counts, and room for 1,024."""
    graph = Graph.from_networkx(nx.complete_graph(50))
    assert apps.ktruss(graph, k=50, method="paper", lanes=1).result["edges"] == 1225


def test_the_paper_has_a_thread_for_each_vertex_and_each_edge():
    few, many = (Graph.from_networkx(nx.complete_graph(n)) for n in (6, 7))
    threads = [apps.triangles(each, method="paper", lanes=1).stats.threads for each in (few, many)]
    assert threads[1] - threads[0] == 1 + 6


@pytest.mark.parametrize("app", [apps.bfs, apps.pagerank])
def test_split_hubs_give_the_same_answer_sooner(app):
    graph = Graph.from_networkx(nx.star_graph(2000))
    options = {"iterations": 1} if app is apps.pagerank else {}
    split, whole = (app(graph, max_degree=most, nodes=1, **options) for most in (63, 2000))
    assert split.checked
    assert split.provenance["options"]["method"] == "push"
    for name, column in whole.values.items():
        assert split.values[name] == pytest.approx(column)
    assert split.cycles < whole.cycles / 2


def test_only_pushing_splits():
    graph = updown.read_graph("graph500:3")
    with pytest.raises(updown.InputError, match="needs the method push"):
        apps.bfs(graph, method="edgemap", max_degree=4)
    with pytest.raises(updown.InputError, match="max_degree must be a whole number from 1"):
        apps.pagerank(graph, max_degree=0)


@pytest.mark.parametrize("shrink_edges", [0, 2**22])
def test_the_papers_truss_on_several_nodes_is_that_of_ours(shrink_edges):
    graph = updown.read_graph("graph500:8")
    tools = {"races": True, "debug": True, "shrink_edges": shrink_edges, "block_size": 4096}
    found, ours = apps.ktruss(graph, 9, nodes=2, method="paper", **tools), apps.ktruss(graph, 9)
    assert found.result == ours.result and found.result["filter_rounds"] > 2
    assert not found.races
