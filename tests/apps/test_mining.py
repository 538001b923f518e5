"""K-truss, diamonds, 4-cycles and Jaccard; and the options that triangle count shares with them."""

import itertools
import json
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from graph_cases import jitter, published, random_graph
from support import needs_graphs

import updown
from updown import CheckError, Graph, InputError, MachineConfig
from updown.apps import (
    diamonds,
    four_cycles,
    jaccard,
    ktruss,
    mining,
    mining_checks,
    triangle_checks,
    triangles,
)
from updown.apps.answer import Answer
from updown.apps.diamonds.check import count_diamonds
from updown.apps.four_cycles.check import count_four_cycles
from updown.apps.jaccard import plan
from updown.apps.jaccard.check import check_pairs
from updown.apps.ktruss.check import check_truss

APPS = [triangles, ktruss, diamonds, four_cycles, jaccard]
SETTINGS = [
    {"lanes": 1},
    {"lanes": 77, "binding": "master-worker"},
    {"nodes": 1, "binding": "block"},
    {"nodes": 3, "block_size": 4096},
    {"nodes": 2, "binding": "data", "memory_nodes": 2},
]
KITE = Graph.from_edges([*itertools.combinations("abcd", 2), ("d", "e"), ("c", "e"), ("e", "f")])


def book(pages):
    graph = nx.complete_bipartite_graph(2, pages)
    graph.add_edge(0, 1)
    return graph


def clustered_graph(seed):
    graph = nx.powerlaw_cluster_graph(90, 4 + seed, 0.7, seed=seed)
    return nx.disjoint_union(graph, random_graph(2 * seed))


def common_neighbors(graph):
    return Counter(pair for v in graph for pair in itertools.combinations(sorted(graph[v]), 2))


def rows(run):
    return list(zip(*(column.tolist() for column in run.values.values()), strict=True))


def assert_truss(run, reference):
    truss = nx.k_truss(reference, run.result["k"])
    assert rows(run) == sorted(tuple(sorted(edge)) for edge in truss.edges)
    assert run.result["edges"] == len(truss.edges)


def assert_all_agree(reference, least=0.0, **options):
    graph, common = Graph.from_networkx(reference), common_neighbors(reference.to_undirected())
    reference = reference.to_undirected()
    expected = sum(math.comb(common[min(edge), max(edge)], 2) for edge in reference.edges)
    assert diamonds(graph, **options).result == {"diamonds": expected}
    expected = sum(math.comb(count, 2) for count in common.values()) // 2
    assert four_cycles(graph, **options).result == {"four_cycles": expected}

    run = ktruss(graph, **options)
    assert_truss(run, reference)
    assert not nx.k_truss(reference, run.result["k"] + 1).edges
    assert run.result["edges"] or (run.result["k"], graph.edges) == (2, 0)

    run = jaccard(graph, least, **options)
    pairs = [row for row in nx.jaccard_coefficient(reference, sorted(common)) if row[2] >= least]
    assert rows(run) == pairs
    top = sorted(map(list, pairs), key=lambda row: -row[2])[:10]
    assert run.result == {"pairs": len(pairs), "top": top}


@pytest.mark.parametrize("seed", range(5))
def test_random_graphs_agree_with_networkx(seed):
    least = [0.0, 0.1, 1 / 3, 0.5, 1][seed]
    assert_all_agree(clustered_graph(seed), least, **SETTINGS[seed], **jitter(seed))


@pytest.mark.parametrize(
    "reference",
    [
        pytest.param(nx.empty_graph(0), id="nothing"),
        pytest.param(nx.empty_graph(5), id="isolated"),
        pytest.param(nx.path_graph(2), id="edge"),
        pytest.param(nx.star_graph(100), id="star"),
        pytest.param(nx.complete_graph(30), id="clique"),
        pytest.param(book(250), id="joined hubs"),
        pytest.param(nx.gnp_random_graph(30, 0.3, seed=1, directed=True), id="directed"),
    ],
)
def test_extreme_shapes(reference):
    assert_all_agree(reference, lanes=70, **jitter(1))


@needs_graphs
@pytest.mark.parametrize(
    ("name", "lanes"),
    [("karate.mtx", 4096), ("lesmis.graph", 3), ("rome99.gr", 2048), ("maayan-figeys.edges", 100)],
)
def test_published_answers(name, lanes):
    graph, known = published(f"formats/{name}")
    largest = ktruss(graph, lanes=lanes).result
    assert (largest["k"], largest["edges"]) == (known["kmax"], known["kmax_edges"])
    result = ktruss(graph, 3, lanes=lanes).result
    assert result == {"k": 3, "edges": known["truss3_edges"], "filter_rounds": 1}
    assert diamonds(graph, lanes=lanes).result["diamonds"] == known["diamonds"]
    assert four_cycles(graph, lanes=lanes).result["four_cycles"] == known["four_cycles"]


def test_jaccard_by_merging():
    graph = Graph.from_networkx(nx.compose(nx.star_graph(300), clustered_graph(1)))
    merged, hashed = (jaccard(graph, intersect=way, lanes=9) for way in ("merge", "hash"))
    assert merged.checked and rows(merged) == rows(hashed)
    assert merged.cycles != hashed.cycles


def test_more_candidates_and_paths_than_a_tally_holds():
    reference = nx.gnp_random_graph(800, 0.06, seed=1)
    paths = nx.to_numpy_array(reference)
    paths = np.triu(paths @ paths, 1)
    graph = Graph.from_networkx(reference)
    assert four_cycles(graph, lanes=4).result["four_cycles"] == (paths * (paths - 1)).sum() / 4
    assert jaccard(Graph.from_networkx(nx.star_graph(620)), lanes=1).result["pairs"] == 310 * 619


@pytest.mark.parametrize("k", [2, 3, 5, 7, 100])
def test_a_given_truss(k):
    reference = clustered_graph(3)
    assert_truss(ktruss(Graph.from_networkx(reference), k, lanes=200, **jitter(k)), reference)


def test_a_truss_shrinks_to_one_node():
    reference = clustered_graph(4)
    graph = Graph.from_networkx(reference)
    runs = [
        ktruss(graph, 6, shrink_edges=edges, nodes=2, block_size=4096)
        for edges in (0, len(nx.k_truss(reference, 6).edges) + 30, 2**22)
    ]
    for run in runs:
        assert_truss(run, reference)
    never, later, at_once = (run.stats.network_messages for run in runs)
    assert never > later > at_once
    options = {"shrink_edges": graph.edges // 4, "lanes": 2100, **jitter(2)}
    assert_truss(ktruss(graph, **options), reference)


def test_the_search_and_the_direct_run_are_timed_apart():
    search, direct = ktruss(KITE, lanes=5), ktruss(KITE, 4, lanes=5)
    assert search.result["search_cycles"] == search.cycles > direct.cycles
    assert search.result["direct_cycles"] == direct.cycles
    assert rows(search) == list(itertools.combinations("abcd", 2))


def test_results_are_plain_values():
    result = jaccard(KITE, 0.5, lanes=5).result
    assert json.loads(json.dumps(result)) == result
    assert result["top"][0] == ["c", "d", 0.6]


@pytest.mark.parametrize("app", APPS, ids=lambda app: app.__name__)
@pytest.mark.parametrize("shape", ["star", "two hubs", "joined hubs", "clique"])
def test_no_lane_is_left_with_the_hubs(app, shape):
    leaves = 150 if app is jaccard else 3000
    reference = {
        "star": lambda: nx.star_graph(leaves),
        "two hubs": lambda: nx.complete_bipartite_graph(2, leaves),
        "joined hubs": lambda: book(leaves),
        "clique": lambda: nx.complete_graph(50),
    }[shape]()
    graph, k = Graph.from_networkx(reference), [3] if app is ktruss else []
    one, many = (app(graph, *k, lanes=lanes).cycles for lanes in (1, 64))
    # Some of these leave an application nothing to do.
    assert many < max(one / 16, 3000)


def test_an_edge_between_hubs_is_not_swamped():
    run = diamonds(Graph.from_networkx(book(5000)), nodes=1)
    assert run.result["diamonds"] == math.comb(5000, 2)
    # Its lane would take 90 cycles for each of the 2,048 others.
    assert run.cycles < 40_000


@pytest.mark.parametrize("app", APPS, ids=lambda app: app.__name__)
def test_bad_options(app):
    with pytest.raises(InputError, match="takes a Graph"):
        app("kite.txt")
    with pytest.raises(InputError, match="intersect must be hash or merge, not 'sort'"):
        app(KITE, intersect="sort")
    with pytest.raises(InputError, match=r"needs \d threads a lane, and the machine has 2"):
        app(KITE, config=MachineConfig(threads_per_lane=2))


@pytest.mark.parametrize("k", [1, -3, 2.5, "3", "largest", None, True, 2**40])
def test_a_bad_k(k):
    with pytest.raises(InputError, match="k must be max or a whole number from 2"):
        ktruss(KITE, k)


@pytest.mark.parametrize("least", [-0.1, 1.5, math.nan, "0.5", None])
def test_a_bad_min(least):
    with pytest.raises(InputError, match="min must be a number from 0 to 1"):
        jaccard(KITE, least)


def test_too_many_pairs_are_refused_before_the_run(monkeypatch):
    leaves = np.arange(1, 30_000)
    star = Graph.from_edges(np.stack([0 * leaves, leaves], axis=1))
    monkeypatch.delattr(updown.Machine, "call")
    for least, ending in ((0, "raise min"), (1, r"\d$")):
        with pytest.raises(InputError, match=rf"about 449,9\d+,\d+ pairs.*{ending}"):
            jaccard(star, least, max_host_bytes=2**34)


def test_a_higher_min_makes_room(monkeypatch):
    monkeypatch.setattr("updown.machine.host.memory_limit", lambda: 2**28)
    monkeypatch.setattr(plan, "_HOST_BYTES_PER_PAIR", 2**18)
    graph = Graph.from_networkx(nx.gnp_random_graph(100, 0.1, seed=1))
    with pytest.raises(InputError, match="hold 1,024"):
        jaccard(graph, lanes=4)
    assert 0 < jaccard(graph, 0.15, lanes=4).result["pairs"] < 1024


@pytest.mark.parametrize("app", [diamonds, four_cycles])
def test_the_check_catches_a_wrong_count(app, monkeypatch):
    monkeypatch.setattr(updown.Machine, "call", lambda *_, **__: (1000, 0))
    with pytest.raises(CheckError, match="gives 1000, and the host"):
        app(KITE, lanes=1)
    assert not app(KITE, lanes=1, check=False).checked


def test_the_checks_catch_wrong_rows():
    run = ktruss(KITE, 3, lanes=1)
    with pytest.raises(CheckError, match="the edges of the 4-truss"):
        check_truss(Answer(run.result, run.values), KITE, "max")
    values = {**run.values, "target": run.values["target"][::-1]}
    with pytest.raises(CheckError, match="the wrong edges"):
        check_truss(Answer(run.result, values), KITE, 3)

    run = jaccard(KITE, lanes=1)
    with pytest.raises(CheckError, match="the number of pairs"):
        check_pairs(Answer(run.result, run.values), KITE, 0.5)
    run.values["coefficient"][3] += 1e-9
    with pytest.raises(CheckError, match="wrong labels and coefficients"):
        check_pairs(Answer(run.result, run.values), KITE, 0)


def test_the_checks_are_the_same_in_small_batches(monkeypatch):
    graph = Graph.from_networkx(clustered_graph(2))
    whole = count_diamonds(graph), count_four_cycles(graph)
    for checks in (mining_checks, triangle_checks):
        monkeypatch.setattr(checks, "_PATHS_PER_BATCH", 500)
    assert (count_diamonds(graph), count_four_cycles(graph)) == whole
    assert jaccard(graph, 0.2, lanes=3).checked


@pytest.mark.parametrize("seed", range(5))
def test_pieces_cover_their_ranges_evenly(seed):
    rng = np.random.default_rng(seed)
    totals = mining.running_total(rng.integers(1, 30, 500))
    bounds, pieces = np.sort(rng.integers(0, 501, 21)), rng.integers(1, 40, 20)
    owners, starts, stops = mining.split_evenly(totals, bounds[:-1], bounds[1:], pieces)
    assert np.concatenate([*map(np.arange, starts, stops)]).tolist() == [*range(*bounds[[0, -1]])]
    assert (totals[stops] - totals[starts] <= (np.diff(totals[bounds]) / pieces)[owners] + 30).all()


def test_jaccard_leaves_out_a_hub_that_cannot_give_a_pair():
    spider = Graph.from_edges([edge for i in range(1, 301) for edge in ((0, i), (i, 300 + i))])
    almost, exact = (jaccard(spider, least, lanes=64) for least in (0.99, 1))
    assert almost.cycles < 2 * exact.cycles
