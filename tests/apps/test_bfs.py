import itertools

import networkx as nx
import numpy as np
import pytest
from graph_cases import (
    EXTREMES,
    graphalytics,
    jitter,
    load_case,
    published,
    random_graph,
    sizes_for,
)
from shapes import on_every_shape
from support import needs_graphs

import updown
from updown import CheckError, Graph, InputError
from updown.apps.bfs.check import Search, check_search

by_every_method = pytest.mark.parametrize("method", ["owners", "edgemap", "push"])


def assert_agrees(reference, source, **options):
    run = updown.apps.bfs(Graph.from_networkx(reference), source=source, **options)
    distances = nx.single_source_shortest_path_length(reference, source)
    assert run.checked
    assert run.values["distance"].tolist() == [distances.get(v, -1) for v in sorted(reference)]
    for v, parent in zip(sorted(reference), run.values["parent"].tolist(), strict=True):
        if distances.get(v):
            assert reference.has_edge(parent, v) and distances[parent] == distances[v] - 1
    assert (run.result["reached"], run.result["depth"]) == (len(distances), max(distances.values()))
    return run


@by_every_method
@on_every_shape
def test_random_graphs_agree_with_networkx(method, lanes):
    for seed in (lanes % 5, lanes % 5 + 1):
        assert_agrees(random_graph(seed), seed, method=method, lanes=lanes, **jitter(seed))


@by_every_method
@pytest.mark.parametrize("lanes", [1, 2048 + 70])
@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_shapes(method, lanes, name):
    assert_agrees(EXTREMES[name], len(EXTREMES[name]) - 1, method=method, lanes=lanes)


@by_every_method
@graphalytics("bfs")
def test_graphalytics(method, case):
    graph, expected = load_case(case)
    for size in sizes_for(method):
        run = updown.apps.bfs(graph, source=case["source"], method=method, **size)
        assert run.values["distance"].tolist() == [-1 if each > 1e18 else each for each in expected]


@needs_graphs
@by_every_method
@pytest.mark.parametrize(
    ("name", "size"),
    [("formats/soc-hamsterster.edges", {"lanes": 1}), ("ca-GrQc.txt.gz", {"nodes": 4})],
)
def test_published_answers(method, name, size):
    graph, answers = published(name)
    result = updown.apps.bfs(graph, method=method, **size).result
    for key in ("source", "reached", "depth"):
        assert result[key] == answers[f"bfs_{key}"]


def test_binding_and_placement_change_the_time_and_not_the_answer():
    choices = [{"binding": name} for name in ("block", "hash", "master-worker", "data")]
    choices += [{"memory_nodes": 1}, {"block_size": 4096}]
    reference = nx.barabasi_albert_graph(1500, 3, seed=1)
    runs = [assert_agrees(reference, 9, method="push", nodes=2, **each) for each in choices]
    assert len({(run.cycles, run.stats.network_messages) for run in runs}) == len(choices)


@pytest.mark.parametrize(("directed", "rounds"), [(False, 199), (True, 200)])
def test_an_undirected_search_needs_no_round_after_its_leaves(directed, rounds):
    reference = nx.path_graph(200, nx.DiGraph if directed else nx.Graph)
    result = updown.apps.bfs(Graph.from_networkx(reference), lanes=8, source=0).result
    assert (result["depth"], len(result["rounds"])) == (199, rounds)


def test_the_source_is_a_label():
    graph = Graph.from_edges([("b", "a"), ("c", "b"), ("7", "8")])
    assert updown.apps.bfs(graph, lanes=1).result["source"] == "b"
    run = updown.apps.bfs(graph, source="c", lanes=1)
    assert run.values["parent"].tolist() == ["7", "8", "b", "c", "c"]
    assert updown.apps.bfs(Graph.from_edges([(5, 10**30)]), source=str(10**30), lanes=1).checked
    for edges, source in (([("a", "b")], "z"), ([(1, 3)], 2), ([(1, 3)], "x"), ([(1, 3)], 2**70)):
        with pytest.raises(InputError, match="the graph has no vertex"):
            updown.apps.bfs(Graph.from_edges(edges), source=source)
    with pytest.raises(InputError, match="has no vertices"):
        updown.apps.bfs(Graph.from_edges([]))


@pytest.mark.parametrize(
    ("distances", "parents", "message"),
    [
        ([0, 1, 1, 1], [0, 0, 0, 0], "distance of vertex 3"),
        ([0, 1, 1, 2], [0, 0, 1, 2], r"wrong parent.*\[2\]"),
        ([0, 1, 1, 2], [0, 0, 0, 1], r"wrong parent.*\[3\]"),
        ([0, 1, 1, 2], [0, 0, 0, 99], r"wrong parent.*\[3\]"),
    ],
)
def test_the_check_catches_a_wrong_search(distances, parents, message):
    graph = Graph.from_edges([(0, 1), (0, 2), (1, 2), (2, 3)])
    with pytest.raises(CheckError, match=message):
        check_search(graph, 0, Search(4, 2, np.array(distances), np.array(parents)))


@pytest.mark.parametrize("directed", [False, True])
def test_edgemap_pushes_a_small_frontier_and_then_pulls(directed):
    reference = nx.barabasi_albert_graph(2000, 2, seed=1)
    nx.add_path(reference, [2003, 2002, 2001, 2000, 0])
    reference = nx.DiGraph(reference) if directed else reference
    modes = [each["mode"] for each in assert_agrees(reference, 2003, **jitter(1)).result["rounds"]]
    assert modes[:5] == ["push"] * 5
    assert modes[-1] == "pull"
    assert modes == sorted(modes, reverse=True)


@pytest.mark.parametrize("size", [{"lanes": 1}, {"lanes": 2125}], ids=str)
def test_edgemap_pushes_along_a_thin_tail_and_pulls_again_after_it(size):
    reference = nx.barbell_graph(150, 30)
    reference.add_nodes_from(range(400, 500))
    rounds = assert_agrees(reference, 0, **size, **jitter(2)).result["rounds"]
    modes = [mode for mode, _ in itertools.groupby(each["mode"] for each in rounds)]
    assert modes == ["push", "pull", "push", "pull"]


@by_every_method
def test_few_threads(method):
    config = updown.MachineConfig(threads_per_lane=8)
    assert_agrees(
        nx.barabasi_albert_graph(600, 9, seed=1), 0, method=method, lanes=3, config=config
    )
