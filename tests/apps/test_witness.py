"""The 3-truss by each edge's first witness, and its check."""

import networkx as nx
import numpy as np
import pytest
from graph_cases import jitter

import updown
from updown import CheckError, Graph, InputError, MachineConfig
from updown.apps import footprint, ktruss, triangle_checks
from updown.apps.answer import Answer
from updown.apps.ktruss import witness
from updown.apps.ktruss.check import check_truss
from updown.apps.ktruss.methods import Trussing

SMALL = MachineConfig.load("detailed").replace(
    lanes_per_accelerator=16, stacks_per_node=2, scratchpad_kib=32, event_queue_messages=4
)


def in_triangles(reference):
    near = {v: set(each) for v, each in reference.to_undirected().adjacency()}
    return sorted((u, v) for u in near for v in near[u] if u < v and near[u] & near[v])


def assert_right(reference, **options):
    run = ktruss(Graph.from_networkx(reference), 3, method="witness", **options)
    expected = in_triangles(reference)
    assert run.checked
    assert run.result == {"k": 3, "edges": len(expected), "filter_rounds": 1}
    assert list(zip(*(each.tolist() for each in run.values.values()), strict=True)) == expected
    return run


def hubs_with_late_witnesses(seed):
    """Lists of all lengths, some longer than a desk holds, and triangles of low degree."""
    random = np.random.default_rng(seed)
    graph = nx.gnm_random_graph(4000, 2500, seed=seed)
    for hub, degree in enumerate([2500, 1100, *range(764, 770), 300, *range(59, 66), 30, 31]):
        graph.add_edges_from((4000 + hub, v) for v in random.permutation(4000)[:degree].tolist())
    graph.add_edges_from((4000, 4000 + hub) for hub in range(1, 12))
    # Two hubs with one common neighbour, the last of both lists, and two with none.
    for first, common in (5000, 1), (8000, 0):
        graph.add_edges_from((first + v % 2, first + v) for v in range(2, 2000))
        graph.add_edges_from((first + v, first + v + 2) for v in range(2, 1998))
        graph.add_edge(first, first + 1)
        graph.add_edges_from([(first, first + 2000), (first + 1, first + 2000)] * common)
    return graph


@pytest.mark.parametrize(
    ("seed", "options"),
    list(
        enumerate(
            [
                {"lanes": 1},
                {"lanes": 77, **jitter(1)},
                {"nodes": 4, "block_size": 4096, "races": True, "debug": True},
                {"nodes": 3, **jitter(2)},
                {"nodes": 2, "memory_nodes": 1},
                {"nodes": 2, "block_size": 2**30},
                {"nodes": 4, "config": SMALL},
                {"lanes": 70, "config": MachineConfig(threads_per_lane=4)},
            ]
        )
    ),
)
def test_long_lists_on_any_machine(seed, options):
    assert not assert_right(hubs_with_late_witnesses(seed), **options).races


@pytest.mark.parametrize(
    "reference",
    [
        pytest.param(nx.empty_graph(0), id="nothing"),
        pytest.param(nx.empty_graph(5), id="isolated"),
        pytest.param(nx.path_graph(2), id="edge"),
        pytest.param(nx.cycle_graph(3), id="triangle"),
        pytest.param(nx.star_graph(100), id="star"),
        pytest.param(nx.complete_graph(70), id="clique"),
        pytest.param(nx.complete_bipartite_graph(40, 70), id="bipartite"),
        pytest.param(nx.gnp_random_graph(60, 0.08, seed=1, directed=True), id="directed"),
    ],
)
def test_extreme_shapes(reference):
    assert_right(reference, lanes=70, **jitter(1))


def test_a_graph_in_many_pieces_and_files(small_pieces, monkeypatch):
    monkeypatch.setattr(triangle_checks, "_PATHS_PER_BATCH", 500)
    assert_right(hubs_with_late_witnesses(9), lanes=70)


def test_it_takes_fewer_cycles_than_counting_supports():
    graph = updown.read_graph("graph500:9")
    quick, counted = (ktruss(graph, 3, lanes=64, method=way) for way in ("witness", "holding"))
    assert quick.result == counted.result and 5 * quick.cycles < counted.cycles


@pytest.mark.parametrize(
    ("reference", "method"),
    [
        (nx.wheel_graph(300), "witness"),
        (nx.DiGraph([(0, 1), (1, 2), (2, 0)]), "witness"),
        (nx.disjoint_union(nx.complete_graph(5), nx.path_graph(300)), "holding"),
        (nx.empty_graph(3), "holding"),
    ],
)
def test_it_is_the_default_only_among_many_triangles(reference, method):
    run = ktruss(Graph.from_networkx(reference), 3, lanes=64)
    assert run.provenance["options"]["method"] == method


def test_a_checkpoint_resumes(tmp_path):
    graph, path = updown.read_graph("graph500:9"), tmp_path / "stopped"
    with pytest.raises(updown.Fault, match="still running"):
        ktruss(graph, 3, lanes=64, checkpoint=path, checkpoint_every=0, max_cycles=5000)
    resumed, whole = ktruss(graph, 3, lanes=64, resume=path), ktruss(graph, 3, lanes=64)
    assert (resumed.cycles, resumed.result) == (whole.cycles, whole.result)


def test_what_it_cannot_do_is_left_to_holding(monkeypatch):
    graph = Graph.from_networkx(nx.wheel_graph(6))
    for options in {"k": 4}, {"k": 3, "binding": "block"}, {"k": 3, "intersect": "merge"}:
        assert Trussing(**options).method == "holding"
    with pytest.raises(InputError, match="only the truss for k = 3, not max"):
        ktruss(graph, method="witness")
    with pytest.raises(InputError, match="a binding needs the method holding"):
        ktruss(graph, 3, method="witness", binding="block")
    plan = witness._plan_rooms
    monkeypatch.setattr(witness, "_plan_rooms", lambda degrees, width: plan(degrees << 29, width))
    with pytest.raises(InputError, match="too long for the method witness; use holding"):
        ktruss(graph, 3, lanes=1)


def test_its_estimate_of_memory_is_its_own(monkeypatch):
    graph = updown.read_graph("graph500:9")
    size = graph.vertices, graph.edges, 1
    own = footprint.Footprint("ktruss", ktruss._needs_with({"k": 3}), *size).memory
    monkeypatch.setattr(footprint, "memory_share", lambda: own)
    assert ktruss(graph, 3, lanes=1).checked
    with pytest.raises(InputError, match="needs about"):
        ktruss(graph, 3, lanes=1, method="holding")


def test_the_check_misses_no_wrong_row():
    reference = hubs_with_late_witnesses(0)
    graph, right = Graph.from_networkx(reference), in_triangles(reference)
    lonely = min({tuple(sorted(edge)) for edge in reference.edges} - set(right))

    def check(rows, edges):
        values = dict(zip(("source", "target"), np.array(rows).T, strict=True))
        check_truss(Answer({"k": 3, "edges": edges}, values), graph, 3)

    check(right, len(right))
    with pytest.raises(CheckError, match="the edges of the 3-truss"):
        check(sorted([lonely, *right]), len(right) + 1)
    with pytest.raises(CheckError, match="the rows of the 3-truss"):
        check(right[:-1], len(right))
    with pytest.raises(CheckError, match="the wrong edges"):
        check(sorted([lonely, *right[1:]]), len(right))
