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
from updown.apps.pagerank.check import check_ranks, check_residual
from updown.apps.pagerank.stopping import Stopping
from updown.graphs.transforms import split_vertices

by_every_method = pytest.mark.parametrize("method", ["owners", "edgemap", "push"])
asynchronous = pytest.mark.parametrize("method", ["gauss-seidel", "data-driven"])


def power_iteration(reference, iterations):
    matrix = np.asarray(nx.google_matrix(reference, nodelist=sorted(reference)))
    return np.full(len(reference), 1 / len(reference)) @ np.linalg.matrix_power(matrix, iterations)


@by_every_method
@on_every_shape
def test_random_graphs_agree_with_networkx(method, lanes):
    for seed in (lanes % 5, lanes % 5 + 1):
        reference = random_graph(seed)
        run = updown.apps.pagerank(
            Graph.from_networkx(reference), iterations=3, method=method, lanes=lanes, **jitter(seed)
        )
        assert run.values["score"] == pytest.approx(power_iteration(reference, 3), rel=1e-9)
        assert len(run.result["rounds"]) == run.result["iterations"] == 3


@by_every_method
@pytest.mark.parametrize("lanes", [1, 2048 + 70])
@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_shapes(method, lanes, name):
    graph = Graph.from_networkx(EXTREMES[name])
    run = updown.apps.pagerank(graph, iterations=2, method=method, lanes=lanes)
    assert run.checked
    assert run.values["score"].sum() == pytest.approx(1)


@by_every_method
def test_nothing_to_do(method):
    assert updown.apps.pagerank(Graph.from_edges([]), method=method).result["top"] == []
    run = updown.apps.pagerank(Graph.from_edges([("a", "b")]), iterations=0, method=method)
    assert run.result["top"] == [["a", 0.5], ["b", 0.5]]


@by_every_method
@graphalytics("pr")
def test_graphalytics(method, case):
    graph, expected = load_case(case)
    for size in sizes_for(method):
        run = updown.apps.pagerank(graph, iterations=case["iterations"], method=method, **size)
        assert run.values["score"] == pytest.approx(expected, rel=1e-4)


@needs_graphs
@by_every_method
def test_published_ranking(method):
    graph, answers = published("formats/USAir97.mtx")
    labels, scores = zip(
        *updown.apps.pagerank(graph, method=method, lanes=300).result["top"][:5], strict=True
    )
    assert list(labels) == answers["pagerank_top5"]
    assert scores == pytest.approx(answers["pagerank_top5_scores"], rel=1e-4)


@by_every_method
def test_the_rules_for_stopping(method):
    reference = nx.star_graph(60)
    graph = Graph.from_networkx(reference)
    changes = np.abs(np.diff([power_iteration(reference, n) for n in range(60)], axis=0))

    def iterations(**rule):
        return updown.apps.pagerank(graph, method=method, lanes=9, **rule).result["iterations"]

    assert iterations(tolerance=1e-3) == 1 + np.argmax(changes.sum(axis=1) <= 1e-3)
    assert iterations(paper_stop=True) == 1 + np.argmax(changes.max(axis=1) <= 1 / 61)
    cut_short = updown.apps.pagerank(graph, method=method, lanes=9, tolerance=1e-3, iterations=4)
    assert (cut_short.result["iterations"], cut_short.result["converged"]) == (4, False)


def test_the_check_allows_for_rounding_in_a_hubs_sum():
    run = updown.apps.pagerank(Graph.from_networkx(nx.star_graph(2000)), tolerance=1e-13, lanes=8)
    assert run.checked and run.result["converged"]


def test_binding_and_placement_change_the_time_and_not_the_answer():
    choices = [{"binding": name} for name in ("block", "hash", "master-worker", "data")]
    choices += [{"memory_nodes": 1}, {"block_size": 4096}]
    graph = updown.read_graph("rmat:10")
    runs = [
        updown.apps.pagerank(graph, iterations=1, method="push", nodes=2, **each)
        for each in choices
    ]
    assert all(run.checked for run in runs)
    assert len({(run.cycles, run.stats.network_messages) for run in runs}) == len(choices)


@pytest.mark.parametrize("seed", range(4))
def test_splitting_bounds_both_degrees_and_keeps_the_arcs(seed):
    graph = Graph.from_networkx(random_graph(seed))
    first_parts, offsets, targets = split_vertices(graph, 4)
    assert np.diff(offsets).max() <= 4 and np.bincount(targets).max() <= 4
    assert offsets[first_parts].tolist() == graph.offsets.tolist()
    assert (first_parts.searchsorted(targets, "right") - 1).tolist() == graph.neighbors.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tolerance": 0}, "tolerance must be"),
        ({"tolerance": float("nan")}, "tolerance must be"),
        ({"tolerance": 0.1, "paper_stop": True}, "give only one"),
        ({"iterations": -1}, "iterations"),
        ({"method": "pull"}, "method must be owners or edgemap or push"),
        ({"method": "data-driven", "paper_stop": True}, "not for the method data-driven"),
        ({"method": "edgemap", "binding": "hash"}, "needs the method push"),
        ({"method": "push", "without": ["reuse"]}, "only the method edgemap"),
        ({"without": ["speed"]}, "no refinement 'speed'"),
        ({"memory_nodes": 2}, "cannot lie on 2 nodes"),
        ({"block_size": 5000}, "power of two"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        updown.apps.pagerank(Graph.from_edges([(0, 1)]), **options)


@pytest.mark.parametrize(
    ("rule", "iterations", "error", "message"),
    [
        ((3, None), 3, 1e-6, "score of vertex 0"),
        ((3, None), 2, 0, "does not stop after 2"),
        ((3, None), 4, 0, "stops after 3"),
        ((None, 1e-9), 3, 0, "does not stop after 3"),
        ((None, 3), 3, 0, "stops after 1"),
    ],
)
def test_the_check_catches_a_wrong_ranking(rule, iterations, error, message):
    reference = nx.star_graph(4)
    scores = power_iteration(reference, iterations) + error
    with pytest.raises(CheckError, match=message):
        check_ranks(Graph.from_networkx(reference), Stopping(*rule, False), iterations, scores)


@asynchronous
@pytest.mark.parametrize(("seed", "lanes"), [(0, 1), (1, 77), (2, 300), (3, 2048)])
def test_asynchronous_methods_reach_the_same_ranks(method, seed, lanes):
    reference = random_graph(seed)
    options = {"method": method, "tolerance": 1e-7, "lanes": lanes, **jitter(seed)}
    run = updown.apps.pagerank(Graph.from_networkx(reference), **options)
    assert run.checked and run.result["converged"]
    assert np.abs(run.values["score"] - power_iteration(reference, 200)).sum() < 2e-6


@asynchronous
@pytest.mark.parametrize("iterations", [0, 1, 3])
def test_asynchronous_methods_can_be_cut_short(method, iterations):
    for reference in EXTREMES.values():
        graph = Graph.from_networkx(reference)
        run = updown.apps.pagerank(graph, method=method, iterations=iterations, lanes=9)
        assert run.checked and run.result["iterations"] == iterations


def test_asynchronous_methods_save_work_where_ranks_spread_slowly():
    graph = Graph.from_networkx(nx.convert_node_labels_to_integers(nx.grid_graph([8, 8, 8])))

    def run(method):
        return updown.apps.pagerank(graph, method=method, lanes=2)

    assert run("gauss-seidel").result["iterations"] < run("owners").result["iterations"]
    assert run("data-driven").stats.events < run("push").stats.events


@pytest.mark.parametrize(
    ("error", "change", "message"),
    [
        ([1e-5, -1e-5, 0, 0, 0], 1e-6, "on the host moves the scores"),
        ([1e-7, 0, 0, 0, 0], 1e-6, "sum to"),
        ([np.nan, 0, 0, 0, 0], 1e-6, "sum to"),
        ([0, 0, 0, 0, 0], 1e-3, "stopped at a change of 0.001"),
    ],
)
def test_the_check_of_the_residual_catches_a_wrong_ranking(error, change, message):
    reference = nx.star_graph(4)
    graph, scores = Graph.from_networkx(reference), power_iteration(reference, 300)
    check_residual(graph, Stopping(), 20, scores, 1e-6)
    with pytest.raises(CheckError, match=message):
        check_residual(graph, Stopping(), 20, scores + error, change)


def test_edges_a_watt_count_every_iteration():
    graph = updown.read_graph("rmat:8")
    run = updown.apps.pagerank(graph, iterations=5, lanes=8)
    assert run.power.edges_per_second_per_watt * run.power.joules == pytest.approx(5 * graph.edges)
