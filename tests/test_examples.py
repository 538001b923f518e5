"""The examples' applications. Their other programs are run by the tests of what they show."""

import networkx as nx
import pytest
from support import ROOT

import updown
from updown.apps.catalogue import find

GRAPH = updown.read_graph("graph500:7", directed=True)
REFERENCE = nx.from_scipy_sparse_array(GRAPH.to_scipy(), create_using=nx.DiGraph)


def test_in_degrees():
    run = find(str(ROOT / "examples/in_degrees.py"))(GRAPH, lanes=8)
    assert run.checked
    assert run.values["in_degree"].tolist() == [degree for _, degree in REFERENCE.in_degree]


def test_kcore():
    run = find(str(ROOT / "examples/kcore.py"))(GRAPH, lanes=8)
    cores = list(nx.core_number(REFERENCE.to_undirected()).values())
    assert (run.checked, run.values["core"].tolist()) == (True, cores)
    assert run.result == {"k": max(cores), "vertices": cores.count(max(cores))}


@pytest.mark.parametrize("seed", range(3))
def test_rank_events_even_if_a_maps_end_overtakes_its_emits(seed):
    config = updown.MachineConfig(jitter=seed)
    run = find(str(ROOT / "examples/rank_events.py"))(GRAPH, lanes=1 + 20 * seed, config=config)
    shares = [1 / max(degree, 1) / GRAPH.vertices for _, degree in REFERENCE.out_degree]
    assert run.values["rank"] == pytest.approx(GRAPH.to_scipy().T @ shares)
