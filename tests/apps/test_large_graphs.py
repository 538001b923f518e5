"""Applications on graphs that are mapped, shuffled, past 2^31 arcs, or too large for the host."""

import networkx as nx
import numpy as np
import pytest
from support import compile_text

import updown
from updown import CheckError, Graph, InputError, apps
from updown.apps import footprint, triangle_checks
from updown.apps.bfs.check import Search, check_search
from updown.apps.components.check import check_components
from updown.apps.pagerank.check import check_ranks
from updown.apps.pagerank.stopping import Stopping
from updown.apps.placement import OnEdgeMap
from updown.apps.triangles import spans
from updown.apps.triangles.check import count_triangles
from updown.graphs.pieces import Pieces
from updown.graphs.shuffling import in_original_order
from updown.graphs.transforms import oriented_lists
from updown.lib import edgemap

LABELLED = nx.relabel_nodes(
    nx.disjoint_union(nx.powerlaw_cluster_graph(150, 4, 0.6, seed=2), nx.complete_graph(7)),
    lambda v: f"v{v * 7 % 157}",
)


@pytest.mark.parametrize(
    ("app", "options", "keys"),
    [
        ("bfs", {}, ["source", "reached", "depth"]),
        ("bfs", {"source": "v12", "method": "push"}, ["source", "reached", "depth"]),
        ("components", {}, ["components", "largest"]),
        ("pagerank", {"iterations": 2}, ["iterations"]),
        ("triangles", {}, ["triangles"]),
        ("ktruss", {"k": 3}, ["k", "edges"]),
        ("ktruss", {"k": 4}, ["k", "edges"]),
        ("jaccard", {"min": 0.3}, ["pairs", "top"]),
    ],
)
def test_a_shuffle_changes_no_answer(app, options, keys):
    graph = Graph.from_networkx(LABELLED)
    shuffled = graph.shuffled(5)
    assert nx.utils.graphs_equal(shuffled.to_networkx(), graph.to_networkx())
    assert shuffled.labels.tolist() != graph.labels.tolist()
    plain, run = (getattr(apps, app)(each, lanes=64, **options) for each in (graph, shuffled))
    assert run.checked and run.graph == {**plain.graph, "shuffle_seed": 5}
    assert [run.result[key] for key in keys] == [plain.result[key] for key in keys]
    for name in plain.values.keys() - {"parent"}:
        column = run.values[name]
        column = column if "source" in run.values else in_original_order(shuffled, column)
        assert column.tolist() == pytest.approx(plain.values[name].tolist())


@pytest.mark.parametrize("seed", range(6))
def test_the_checks_agree_with_networkx_and_miss_no_change(seed, small_pieces):
    random = np.random.default_rng(seed)
    reference = nx.gnm_random_graph(900, 1300, seed=seed, directed=bool(seed % 2))
    graph, source = Graph.from_networkx(reference), max(reference, key=reference.degree)
    distances, parents = np.full(900, -1), np.arange(900)
    for v, path in nx.single_source_shortest_path(reference, source).items():
        distances[v], parents[v] = len(path) - 1, [v, *path][-2]
    size = int((distances >= 0).sum()), int(distances.max())
    check_search(graph, source, Search(*size, distances, parents))

    groups = list(nx.connected_components(reference.to_undirected()))
    leaders = np.zeros(900, np.int64)
    for group in groups:
        leaders[list(group)] = min(group)
    check_components(graph, leaders, len(groups), max(map(len, groups)))

    for v in random.integers(900, size=12):
        change = (np.arange(900) == v) * random.choice([-1, 1])
        with pytest.raises(CheckError, match="distance"):
            check_search(graph, source, Search(*size, distances + change, parents))
        with pytest.raises(CheckError, match="component of vertex"):
            check_components(graph, leaders + change, len(groups), max(map(len, groups)))


@pytest.mark.parametrize("seed", range(3))
def test_supports_agree_with_networkx(seed, small_pieces, monkeypatch):
    monkeypatch.setattr(triangle_checks, "_PATHS_PER_BATCH", 300)
    reference = nx.powerlaw_cluster_graph(400, 9, 0.5, seed=seed)
    arcs = triangle_checks.upward(Graph.from_networkx(reference))
    ends = zip(np.repeat(range(400), np.diff(arcs.offsets)), arcs.neighbors, strict=True)
    expected = [len(set(nx.common_neighbors(reference, u, v))) for u, v in ends]
    assert len(expected) == reference.size()
    assert triangle_checks.supports(arcs).tolist() == expected


@pytest.mark.parametrize("most_held", [3, 240])
def test_spans_hold_every_triangle_once(most_held, small_pieces):
    reference = nx.gnp_random_graph(80, 0.4, seed=1)
    lists = Pieces(*oriented_lists(Graph.from_networkx(reference)))
    held, groups, bounds, times = spans.find_spans(lists, most_held)
    pairs, elements = bounds.reshape(-1, 2).astype(int), lists.neighbors.tolist()
    found = sum(
        len(set(elements[held[part] : held[part + 1]]) & set(elements[start:stop]))
        for part in range(len(held) - 1)
        for start, stop in pairs[groups[part] : groups[part + 1]]
    )
    assert found == sum(nx.triangles(reference).values()) // 3
    assert np.diff(times).tolist() == (np.diff(pairs).ravel() + 32).tolist()


def test_the_checks_reach_lists_beyond_arc_2_to_the_32(tmp_path):
    """They follow a hole in the file, which no vertex owns."""
    small, hole = updown.read_graph("graph500:7"), 1 << 32
    with (tmp_path / "lists").open("wb") as file:
        file.seek(4 * hole)
        file.write(small.neighbors.data)
    neighbors = np.memmap(tmp_path / "lists", np.int32, "r")
    graph = Graph(small.offsets + hole, neighbors, small.labels, directed=False)

    search = apps.bfs(small, lanes=1)
    sizes = search.result["reached"], search.result["depth"]
    check_search(graph, search.result["source"], Search(*sizes, *search.values.values()))
    groups = apps.components(small, lanes=1)
    sizes = groups.result["components"], groups.result["largest"]
    check_components(graph, groups.values["component"], *sizes)
    scores = apps.pagerank(small, iterations=2, lanes=1).values["score"]
    check_ranks(graph, Stopping(2, None, False), 2, scores)
    assert count_triangles(graph) == apps.triangles(small, lanes=1).result["triangles"]


IDLE = """
#include <edgemap.udwh>
thread Idle : EdgePull<long> {
    long em_identity() { return 0; }
    long em_combine(long a, long b) { return a; }
    long em_settled() { return 1; }
    void em_apply(long gathered) {}
}
thread main {
    event start(EmGraph* graph) {
        em_open(graph);
        await send_event(evw_new(NETID, Idle::em_pull), 0, 0, 0);
        send_event(CCONT, 0, IGNRCONT);
        yield_terminate;
    }
}
"""


def tree_events(program, degree):
    """For a tree over lists that are claimed to be this long, and never read."""
    machine, graph = updown.Machine(program, lanes=256), Graph.from_edges([], labels=range(8192))
    address = edgemap.store(machine, graph, np.zeros(8192, np.int64)).address
    index = machine.read_dram(address, 2)[1]
    machine.write_dram(index, 8 * degree * np.arange(8193))
    machine.write_dram(address + 16, [0, 8 * degree * 8192])
    machine.call("main::start", address)
    return machine.stats.events


def test_a_wide_work_tree_is_the_same_for_any_number_of_edges(monkeypatch):
    narrow, wide = (compile_text(IDLE, defines={"EM_WIDE": flag}) for flag in (0, 1))
    balanced = tree_events(narrow, 1 << 10)
    assert tree_events(wide, 1 << 10) == tree_events(wide, 1 << 45) == balanced
    assert tree_events(narrow, 1 << 45) != balanced

    monkeypatch.setattr(edgemap, "needs_wide", lambda *_: True)
    with pytest.raises(InputError, match="compile EdgeMap with EM_WIDE=1"):
        tree_events(narrow, 1)
    assert apps.bfs(updown.read_graph("graph500:7"), lanes=8).checked


def test_a_run_that_cannot_fit_is_refused_before_its_layout(monkeypatch):
    graph = updown.read_graph("graph500:14")
    enough = footprint.Footprint(
        "pagerank", apps.pagerank.needs, graph.vertices, graph.edges, 64
    ).memory
    monkeypatch.setattr(footprint, "memory_share", lambda: enough)
    assert apps.pagerank(graph, iterations=1, lanes=64).checked
    monkeypatch.setattr(OnEdgeMap, "store_graph", None)
    with pytest.raises(InputError, match=r"on 8,192 lanes needs about .* edges would fit"):
        apps.pagerank(graph, nodes=4)
