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
from updown import CheckError, Graph
from updown.apps.components.check import check_components


def assert_agrees(reference, **options):
    run = updown.apps.components(Graph.from_networkx(reference), **options)
    parts = list(nx.connected_components(reference.to_undirected()))
    leaders = {v: min(part) for part in parts for v in part}
    assert run.checked
    assert run.values["component"].tolist() == [leaders[v] for v in sorted(reference)]
    assert run.result["components"] == len(parts)
    assert run.result["largest"] == max(map(len, parts), default=0)
    return run


@on_every_shape
@pytest.mark.parametrize("method", ["owners", "edgemap"])
def test_random_graphs_agree_with_networkx(method, lanes):
    for seed in (lanes % 5, lanes % 5 + 1):
        reference = random_graph(seed)
        shuffled = np.random.default_rng(seed).permutation(len(reference)) * 3
        reference = nx.relabel_nodes(reference, dict(enumerate(shuffled.tolist())))
        assert_agrees(reference, method=method, lanes=lanes, **jitter(seed))


@pytest.mark.parametrize("lanes", [1, 2048 + 70])
@pytest.mark.parametrize("reference", [nx.Graph(), *EXTREMES.values()], ids=["empty", *EXTREMES])
def test_extreme_shapes(lanes, reference):
    assert_agrees(reference, lanes=lanes)


@graphalytics("wcc")
def test_graphalytics(case):
    graph, expected = load_case(case)
    for size in sizes_for("edgemap"):
        found = updown.apps.components(graph, **size).values["component"].tolist()
        assert len(set(found)) == len(set(expected)) == len(set(zip(found, expected, strict=True)))


@needs_graphs
@pytest.mark.parametrize(
    ("name", "size"), [("formats/hep-th.graph", {"lanes": 1}), ("ca-GrQc.txt.gz", {"nodes": 64})]
)
def test_published_answers(name, size):
    graph, answers = published(name)
    result = updown.apps.components(graph, **size).result
    assert result["components"] == answers["components"]
    assert result["largest"] == answers["largest_component"]


def test_each_refinement_saves_work():
    reference = nx.disjoint_union(nx.barabasi_albert_graph(400, 60, seed=1), nx.path_graph(6))

    def run(*without):
        return assert_agrees(reference, lanes=16, method="edgemap", without=without)

    best = run()
    for name in ("reuse", "pruning", "early-exit"):
        assert best.stats.dram_reads < run(name).stats.dram_reads
    assert best.stats.events < run("tree-reduction").stats.events


def test_the_check_catches_a_wrong_label():
    with pytest.raises(CheckError, match="component of vertex 3"):
        check_components(Graph.from_edges([(0, 1), (2, 3)]), np.array([0, 0, 2, 0]), 2, 2)
