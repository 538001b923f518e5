import itertools
import json
import math

import networkx as nx
import numpy as np
import pytest
from graph_cases import jitter
from support import GRAPHS, needs_graphs

import updown
from updown import CheckError, Graph, MachineConfig
from updown.apps import triangle_checks
from updown.apps.triangles import check, driver
from updown.graphs.transforms import orient_by_degree
from updown.machine.run import record_run

SIZES = [{"lanes": 1}, {"lanes": 37}, {"nodes": 1}, {"nodes": 3}, {"nodes": 4}]


def count(graph, **options):
    run = updown.apps.triangles(graph, **options)
    assert run.checked
    return run.result["triangles"]


@pytest.mark.parametrize("size", SIZES, ids=str)
@pytest.mark.parametrize(
    ("edges", "triangles"),
    [
        ([], 0),
        ([(0, 1)], 0),
        ([(0, leaf) for leaf in range(1, 3000)], 0),
        (list(itertools.combinations(range(70), 2)), math.comb(70, 3)),
    ],
    ids=["empty", "edge", "star", "clique"],
)
def test_extreme_shapes(edges, triangles, size):
    assert count(Graph.from_edges(edges), **size) == triangles


@pytest.mark.parametrize("seed", range(10))
def test_random_graphs_agree_with_networkx(seed):
    reference = nx.gnp_random_graph(30 + 12 * seed, 0.9 / (1 + seed % 4), seed=seed)
    expected = sum(nx.triangles(reference).values()) // 3
    assert (
        count(
            Graph.from_edges(list(reference.edges)),
            config=MachineConfig(jitter=seed),
            **SIZES[seed % 5],
        )
        == expected
    )


@pytest.mark.parametrize("intersect", ["hash", "merge"])
def test_lists_in_several_parts(intersect):
    reference = nx.gnp_random_graph(290, 0.93, seed=1)
    graph = Graph.from_networkx(reference)
    assert np.diff(orient_by_degree(graph)[0]).max() > 240
    adjacency = nx.to_numpy_array(reference)
    expected = np.trace(adjacency @ adjacency @ adjacency) / 6
    options = {"intersect": intersect, "nodes": 2, "block_size": 4096}
    assert count(graph, **options, **jitter(1)) == expected


def test_the_lean_program_keeps_to_2_kib_of_a_bank(monkeypatch):
    def record(machine, *arguments, **options):
        assert machine.read_scratchpad(0, 1536, 32).any()
        assert not machine.read_scratchpad(0, 2048, 1024).any()
        return record_run(machine, *arguments, **options)

    monkeypatch.setattr(driver, "_LEAN_LANES", 1)
    monkeypatch.setattr(driver, "_LEAN_EDGES_PER_LANE", 10**6)
    monkeypatch.setattr("updown.apps.launch.record_run", record)
    run = updown.apps.triangles(Graph.from_networkx(nx.complete_graph(200)), lanes=1)
    assert (run.result["triangles"], run.provenance["variant"]) == (math.comb(200, 3), "lean")


@pytest.mark.parametrize("config", ["fastsim", MachineConfig(threads_per_lane=3)])
def test_other_thread_limits(config):
    graph = Graph.from_edges(list(itertools.combinations(range(40), 2)))
    assert count(graph, lanes=5, config=config) == math.comb(40, 3)


@needs_graphs
@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("formats/soc-hamsterster.edges", {"lanes": 1}),
        ("bio-grid-human.edges.gz", {"nodes": 1}),
        ("email-Enron.txt.gz", {"nodes": 4}),
        ("ca-GrQc.txt.gz", {"nodes": 64}),
    ],
)
def test_published_counts(name, size):
    expected = json.loads((GRAPHS / "answers.json").read_text())[name]["triangles"]
    assert count(updown.read_graph(GRAPHS / name), **size) == expected


@pytest.mark.parametrize("nodes", [1, 4])
def test_host_threads_change_nothing(nodes):
    graph = updown.read_graph("rmat:11")
    one, two = (updown.apps.triangles(graph, nodes=nodes, threads=n).to_dict() for n in (1, 2))
    assert one["simulated"] == two["simulated"]
    assert one["simulated"]["threads"] > graph.edges // 2


def test_the_check_catches_a_wrong_count(monkeypatch):
    graph = Graph.from_edges([(0, 1), (1, 2), (2, 0)])
    monkeypatch.setattr(updown.Machine, "call", lambda *_, **__: (2, 2))
    with pytest.raises(CheckError, match="gives 2, and the host 1"):
        updown.apps.triangles(graph)
    assert not updown.apps.triangles(graph, check=False).checked


def test_the_check_is_the_same_in_small_batches(monkeypatch):
    reference = nx.powerlaw_cluster_graph(300, 6, 0.5, seed=1)
    monkeypatch.setattr(triangle_checks, "_PATHS_PER_BATCH", 50)
    graph = Graph.from_edges(list(reference.edges))
    assert check.count_triangles(graph) == sum(nx.triangles(reference).values()) // 3
