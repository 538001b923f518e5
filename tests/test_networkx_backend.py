"""NetworkX's functions on the lanes."""

import json
import os
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import nx_updown

THEIR_TESTS = [
    "link_analysis.tests.test_pagerank",
    "tests.test_cluster",
    "tests.test_core",
    "components.tests.test_connected",
    "components.tests.test_weakly_connected",
    "components.tests.test_strongly_connected",
    "centrality.tests.test_betweenness_centrality",
    "community.tests.test_louvain",
    "shortest_paths.tests.test_unweighted",
    "shortest_paths.tests.test_weighted",
    "shortest_paths.tests.test_generic",
    "tests.test_dag",
]


def test_networkxs_own_tests_pass(tmp_path, record_property):
    reached = tmp_path / "reached.json"
    environment = os.environ | {
        "NETWORKX_TEST_BACKEND": "updown",
        "NETWORKX_FALLBACK_TO_NX": "True",
        "REACHED_THE_LANES": str(reached),
        "PYTHONPATH": str(Path(__file__).parent),
    }
    environment = {key: each for key, each in environment.items() if not key.startswith("PYTEST")}
    words = [sys.executable, "-m", "pytest", "-q", "-p", "networkx_plugin", "-c", os.devnull]
    words += ["-p", "no:cacheprovider", "--confcutdir", Path(nx.__file__).parent, "--pyargs"]
    words += [f"networkx.algorithms.{each}" for each in THEIR_TESTS]
    done = subprocess.run(words, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-6000:] + done.stderr[-2000:]
    passed = json.loads(reached.read_text())
    tests = len({each for some in passed.values() for each in some})
    print(done.stdout.splitlines()[-1], f"{tests} reached the lanes, in {len(passed)} functions")
    assert set(passed) == set(nx_updown._FUNCTIONS.split())
    assert tests >= 100


def test_a_call_gives_its_run_on_the_chosen_machine():
    graph = nx.relabel_nodes(nx.karate_club_graph(), {0: (1, 2), 1: "b"})
    with nx.config.backends.updown(nodes=2, config="hbm2e"):
        found = nx.pagerank(graph, backend="updown")
    assert found == pytest.approx(nx.pagerank(graph))
    run = nx_updown.last_run()
    assert (run.checked, run.stats.lanes, run.config.stack_gb_per_second) == (True, 4096, 460)


@pytest.mark.parametrize(
    "call",
    [
        lambda: nx.diameter(nx.path_graph(3), backend="updown"),
        lambda: nx.pagerank(nx.Graph([(0, 0), (0, 1)]), backend="updown"),
        lambda: nx.clustering(nx.DiGraph([(0, 1)]), backend="updown"),
        lambda: nx.single_source_bellman_ford_path_length(
            nx.DiGraph([(0, 1, {"weight": -1})]), 0, backend="updown"
        ),
    ],
)
def test_the_rest_is_declined(call):
    with pytest.raises(NotImplementedError, match="'updown' backend"):
        call()


def test_importing_networkx_does_not_load_the_simulator():
    code = "import networkx, sys; assert 'nx_updown' in sys.modules and 'updown' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
