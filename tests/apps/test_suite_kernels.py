"""The further kernels of the benchmark suites, beside NetworkX, SciPy and Graphalytics."""

import math
import random
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from graph_cases import graphalytics, jitter, load_case, published, random_graph
from support import needs_graphs

import updown
from updown import CheckError, Graph, InputError, apps
from updown.apps.application import Application
from updown.apps.gups.check import check_table
from updown.graphs import draws

FEW = {"lanes": 64}


def weighed(seed):
    """A quarter of the weights are 0."""
    graph, draw = random_graph(seed), random.Random(seed)
    for *_, data in graph.edges(data=True):
        data["weight"] = draw.choice([0, 1, draw.random(), 100 * draw.random()])
    return graph


GRAPHS = {
    "undirected": random_graph(0),
    "directed": random_graph(1),
    "weighted": weighed(2),
    "both": weighed(3),
    "no edges": nx.empty_graph(3),
    "empty": nx.empty_graph(0),
}


def by_label(run, column):
    return dict(zip(run.vertex_labels.tolist(), run.values[column].tolist(), strict=True))


@pytest.fixture(params=GRAPHS)
def case(request, monkeypatch):
    """The kernels also run as plain Python, which holds them to the rule of a launch."""
    monkeypatch.setattr(Application, "is_ours", False)
    theirs = GRAPHS[request.param]
    ours, size = Graph.from_networkx(theirs), FEW
    if request.param == "both":
        ours, size = ours.shuffled(), {"lanes": 77, **jitter(1)}
    return theirs, lambda application, **options: application(ours, **size, **options)


def test_shortest_paths(case):
    theirs, run = case
    if not theirs:
        with pytest.raises(InputError, match="the graph has no vertices"):
            run(apps.sssp)
        return
    expected = nx.single_source_dijkstra_path_length(theirs, 1)
    for delta in None, 0.5, 1e9:
        found = run(apps.sssp, source=1, delta=delta)
        assert by_label(found, "distance") == {v: expected.get(v, math.inf) for v in theirs}
    assert found.result["reached"] == len(expected)
    assert found.result["farthest"] == max(expected.values())


def test_cores(case):
    theirs, run = case
    found, expected = run(apps.kcore), nx.core_number(theirs)
    assert by_label(found, "core") == expected
    k = max(expected.values(), default=0)
    assert found.result == {"k": k, "vertices": list(expected.values()).count(k)}


def test_strong_components(case):
    theirs, run = case
    parts = list(nx.strongly_connected_components(theirs.to_directed()))
    found = run(apps.strong_components)
    assert by_label(found, "component") == {v: min(part) for part in parts for v in part}
    assert found.result == {"components": len(parts), "largest": max(map(len, parts), default=0)}


def test_betweenness(case, monkeypatch):
    monkeypatch.setitem(apps.betweenness.drive.__globals__, "_BATCH_ELEMENTS", 20_000)
    theirs, run = case
    expected = nx.betweenness_centrality(theirs, normalized=False)
    found = run(apps.betweenness)
    assert by_label(found, "score") == pytest.approx(expected)
    assert [each for _, each in found.result["top"]] == pytest.approx(
        sorted(expected.values())[::-1][:10]
    )


def test_a_sample_of_sources_is_scaled_up():
    theirs = nx.connected_watts_strogatz_graph(60, 4, 0.2, seed=1)
    graph = Graph.from_networkx(theirs)
    found = apps.betweenness(graph, sources=30, **FEW)
    assert (found.result["sources"], found.result["exact"]) == (30, False)
    total = sum(nx.betweenness_centrality(theirs, normalized=False).values())
    assert found.values["score"].sum() == pytest.approx(total, rel=0.05)
    shuffled = apps.betweenness(graph.shuffled(), sources=30, **FEW)
    assert by_label(shuffled, "score") == pytest.approx(by_label(found, "score"))


def test_clustering(case):
    theirs, run = case

    def share(v):
        around = set(nx.all_neighbors(theirs, v))
        return nx.density(theirs.subgraph(around))

    expected = {v: share(v) for v in theirs} if theirs.is_directed() else nx.clustering(theirs)
    found = run(apps.clustering)
    assert by_label(found, "coefficient") == pytest.approx(expected)
    assert found.result["mean"] == pytest.approx(sum(expected.values()) / max(1, len(theirs)))


def test_clustering_of_lists_that_are_held_in_parts():
    theirs = nx.gnp_random_graph(300, 0.9, seed=1)
    found = apps.clustering(Graph.from_networkx(theirs), nodes=2)
    assert by_label(found, "triangles") == nx.triangles(theirs)


def partition(run):
    return nx.utils.groups(by_label(run, "community")).values()


def test_louvain_is_within_two_percent(case, monkeypatch):
    # Gains are rounded to 29 bits, and another order of additions can change the last.
    monkeypatch.setattr("updown.kernels.reference._RELATIVE_ERROR", 1e-6)
    theirs, run = case
    found = run(apps.communities)
    assert found.result["communities"] == len(partition(found))
    if theirs.size():
        quality = nx.community.modularity(theirs, partition(found))
        assert found.result["modularity"] == pytest.approx(quality)
        assert quality > 0.98 * nx.community.modularity(
            theirs, nx.community.louvain_communities(theirs, seed=1)
        )


def test_label_propagation(case):
    theirs, run = case
    labels = {v: v for v in theirs}
    for _ in range(4):
        heard = {v: [labels[u] for u in nx.all_neighbors(theirs, v)] or [labels[v]] for v in theirs}
        labels = {v: max(sorted(each), key=each.count) for v, each in heard.items()}
    assert by_label(run(apps.communities, method="labels", iterations=4), "community") == labels


def test_weighted_and_personalised_pagerank(case):
    theirs, run = case
    jumps = {0: 1, 2: 3} if theirs else None
    expected = nx.pagerank(theirs, 0.7, jumps, 1000, 1e-13)
    found = run(apps.pagerank, weighted=True, personalization=jumps, damping=0.7, tolerance=1e-10)
    assert by_label(found, "score") == pytest.approx(expected, abs=1e-9)


def test_spmv(case):
    theirs, run = case
    x = np.arange(len(theirs)) - 2.5
    expected = nx.to_numpy_array(theirs) @ x
    found = by_label(run(apps.spmv, vector=x), "y")
    assert found == pytest.approx(dict(zip(theirs, expected, strict=True)))


@pytest.mark.parametrize("nodes", [1, 4])
@graphalytics("sssp", "cdlp", "lcc")
def test_graphalytics(case, nodes):
    graph, expected = load_case(case)
    given = {key: case[key] for key in ("source", "iterations") if key in case}
    application, column = {
        "sssp": (apps.sssp, "distance"),
        "cdlp": (apps.communities, "community"),
        "lcc": (apps.clustering, "coefficient"),
    }[case["algorithm"]]
    given |= {"method": "labels"} if application is apps.communities else {}
    found = application(graph, nodes=nodes, **given).values[column]
    assert found.tolist() == pytest.approx(expected, rel=1e-4)


@needs_graphs
def test_a_public_graph():
    graph, _ = published("ca-GrQc.txt.gz")
    theirs = graph.to_networkx()
    assert by_label(apps.kcore(graph, lanes=256), "core") == nx.core_number(theirs)
    assert apps.clustering(graph).result["mean"] == pytest.approx(0.5296, abs=5e-5)  # SNAP's.


@pytest.mark.parametrize(
    ("application", "options", "words"),
    [
        (apps.sssp, {}, "sssp cannot take a negative weight, and the edge from 'b' to 'c' has -2"),
        (apps.communities, {}, "modularity cannot take a negative weight"),
        (apps.pagerank, {"weighted": True}, "pagerank cannot take a negative weight"),
        (apps.pagerank, {"personalization": ["d"]}, "the graph has no vertex 'd'"),
        (apps.pagerank, {"personalization": ["a=x"]}, "of 'a' is 'x', not a number from 0 up"),
        (apps.pagerank, {"personalization": {"a": 0}}, "personalization sum to 0"),
        (apps.pagerank, {"damping": 0.5, "method": "push"}, "need the method general"),
        (apps.spmv, {"vector": [1, 2]}, "the vector has 2 numbers, for 3 vertices"),
        (apps.graph500, {"search": "sssp"}, "need weights above 0"),
        (apps.betweenness, {"sources": 0}, "sources must be all or a whole number from 1 up"),
    ],
)
def test_bad_input_is_refused(application, options, words):
    graph = Graph.from_edges([("a", "b"), ("b", "c")], weights=[1, -2])
    with pytest.raises(InputError, match=words):
        application(graph, **options, **FEW)


@pytest.mark.parametrize(
    ("application", "options", "column"),
    [
        (apps.sssp, {}, "distance"),
        (apps.kcore, {}, "core"),
        (apps.betweenness, {"sources": 3}, "score"),
        (apps.clustering, {}, "coefficient"),
        (apps.spmv, {}, "y"),
        (apps.pagerank, {"weighted": True, "iterations": 2}, "score"),
        (apps.strong_components, {}, None),
        (apps.communities, {"method": "labels"}, None),
        (apps.communities, {"iterations": 1}, None),
    ],
)
def test_a_check_refutes_a_wrong_answer(application, options, column):
    def spoiled(answer, graph, **known):
        wrong = answer.values[column] if column else answer.evidence
        wrong[1] = wrong[1] + 1 if column else wrong[wrong != wrong[1]][0]
        return updown.apps.signatures.call(application.check, known, answer, graph)

    with pytest.raises(CheckError):
        replace(application, check=spoiled)(Graph.from_networkx(weighed(3)), **options, **FEW)


@pytest.mark.parametrize("size", [{"lanes": 1}, {"lanes": 77, **jitter(2)}, {"nodes": 3}], ids=str)
def test_gups_follows_the_benchmarks_sequence(size):
    table, number = list(range(1024)), 1
    for _ in range(4096):
        number = (number << 1 ^ 7 * (number >> 63)) % 2**64
        table[number % 1024] ^= number
    run = apps.gups("table:10", **size)
    assert run.values["word"].tolist() == table
    assert run.result["gups"] == pytest.approx(4096 / run.stats.seconds / 1e9)
    with pytest.raises(CheckError, match="the wrong words"):
        check_table(np.array([1, *table[1:]], np.uint64), 4096)


def test_the_limit_follows_the_settings():
    def limit(**settings):
        run = apps.gups("table:2", nodes=2, config=updown.MachineConfig(**settings))
        return run.result["limit_per_second"]

    assert limit() == pytest.approx(2 * 8 * 1200e9 / 192)
    assert limit(injection_gb_per_second=24) == pytest.approx(4e9)
    for table in "table:41", "graph500:3", "table:40":
        with pytest.raises(InputError, match=r"is no table|needs about"):
            apps.gups(table)


@pytest.mark.parametrize("search", ["bfs", "sssp"])
def test_graph500_counts_the_generators_edges(search):
    graph = updown.read_graph("graph500:7")
    run = apps.graph500(graph.shuffled(), search=search, keys=5, **FEW)
    theirs, (tails, _) = graph.to_networkx(), draws.graph500(1, 7, 2048, slice(0, 2048))
    keys, times, edges = (run.values[name] for name in ("key", "time", "nedge"))
    reached = [list(nx.node_connected_component(theirs, key)) for key in keys]
    assert edges.tolist() == [np.isin(tails, each).sum() for each in reached]
    assert len(set(keys)) == 5 and all(theirs.degree(key) for key in keys)
    assert times.sum() == pytest.approx(run.stats.seconds, rel=0.01)
    assert [run.result[key] for key in ("timing", "SCALE", "edgefactor")] == ["simulated", 7, 16]
    assert run.result[f"{search}_harmonic_mean_TEPS"] == pytest.approx(5 / (times / edges).sum())
    assert run.result[f"{search}_median_time"] == np.median(times)


def test_graph500_refutes_a_wrong_tree():
    from updown.apps.graph500.check import check_tree

    graph = Graph.from_edges([(0, 1), (1, 2), (0, 2)], labels=[3], weights=[1, 1, 3])
    check_tree(graph, 0, np.array([0, 1, 2, math.inf]), np.array([0, 0, 1, 3]))
    for distances, parents in ([0, 1, 3, math.inf], [0, 0, 0, 3]), ([0, 1, 2, 9], [0, 0, 1, 3]):
        with pytest.raises(CheckError):
            check_tree(graph, 0, np.array(distances, float), np.array(parents))
