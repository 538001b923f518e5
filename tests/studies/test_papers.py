"""The papers' experiments. Those that need large programs or inputs are left to the command."""

import json
import re
from dataclasses import replace
from types import SimpleNamespace

import networkx as nx
import pytest
from support import GRAPHS, ROOT, needs_graphs
from typer.testing import CliRunner

import updown
from updown.cli.commands import app
from updown.studies.papers import (
    catalogue,
    claims,
    graph_challenge,
    host_cpu,
    invocations,
    kept_runs,
    kernels,
    mechanisms,
    reproduce,
    strong_scaling,
    tables,
)
from updown.studies.papers.bench import FULL, QUICK, Bench, Input
from updown.studies.papers.granularity import coarse_triangles, granularity
from updown.studies.papers.published import table
from updown.studies.papers.subjects import Subject

CLAIM = claims.Claim("Speed", "Figure 1", 10, "times", "their size", claims.OTHER_INPUT)
TINY = replace(QUICK, mechanisms=7, triangles=8, basis=8)


@pytest.fixture(autouse=True)
def no_kept_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("updown.studies.point_store._path", lambda key: tmp_path / "kept" / key)


def command(*arguments):
    return CliRunner().invoke(app, ["reproduce", *map(str, arguments)])


def add_study(monkeypatch, name, rows):
    monkeypatch.setitem(catalogue.STUDIES, name, catalogue.Study("No", "A title", rows))


def count_with_networkx(graph):
    return sum(nx.triangles(graph.to_networkx()).values()) // 3


@pytest.mark.parametrize(
    ("changes", "inside", "outside"),
    [
        ({}, [6.7, 15], [6.6, 15.1, float("nan")]),
        ({"published": (30, 60)}, [20, 90], [19.9, 90.1]),
        ({"tolerance": claims.paper_range(9, 30)}, [9, 30], [8.9, 30.1]),
    ],
)
def test_the_tolerance_decides_the_verdict(changes, inside, outside):
    claim = replace(CLAIM, **changes)
    assert {claim.judge(ours, "", "").verdict for ours in inside} == {"agrees"}
    assert {claim.judge(ours, "", "").verdict for ours in outside} == {"differs"}


def test_kernels_give_what_the_machine_implies():
    done = reproduce("bandwidth", "threads", "column", threads=1)
    assert not done.failed
    lane, stack, node, *others = done.rows
    # 3 cycles a thread, and one word of a line's eight.
    assert [row.ours for row in others] == pytest.approx([2000 / 3, 8, 12.5], rel=0.01)
    # 64 bytes in 7 cycles, or in 6 without the dispatch; and without banks, one stack and eight.
    assert [lane.ours, lane.control.value] == pytest.approx([2 * 64 / 7, 2 * 64 / 6], rel=0.03)
    assert [stack.control.value, node.control.value] == pytest.approx([460, 8 * 460], rel=0.01)
    # The lanes' streams close one another's rows: better than random reads, worse than one stream.
    assert 0.3 < node.ours / (8 * 460) < stack.ours / 460 < 0.8
    assert done.verdicts == {"agrees": 3, "differs": 3}


def test_a_streaming_node_with_banks_holds_about_the_papers_requests():
    run = kernels.stream(2048, 1, kernels.BANKED, one_stack=False)
    assert 6000 / 1.5 < run.stats.dram_outstanding < 6000 * 1.5


def test_coarse_triangles_match_networkx():
    graph = updown.Graph.from_networkx(nx.gnp_random_graph(40, 0.5, seed=1))
    run = coarse_triangles(graph, method="paper", lanes=16, threads=1)
    assert run.result == {"triangles": count_with_networkx(graph)}


def test_fine_tasks_fill_lanes_that_coarse_ones_cannot():
    """A clique of 64 has an edge for nearly every lane of a node, and a vertex for few."""
    bench = Bench(TINY, threads=1)
    bench.graph500 = lambda *_: Input("a clique", updown.Graph.from_networkx(nx.complete_graph(64)))
    gain, coarse, fine = granularity(bench)
    assert gain.ours > 100
    assert 0 < fine.ours < coarse.ours
    assert gain.size == "1 node; a clique, 2,016 edges"


def test_baselines_match_networkx_and_refuse_a_wrong_answer():
    graph = Bench(TINY).graph500(8, 3).graph
    other = graph.to_networkx()
    hub = int(graph.degrees.argmax())
    best = max(nx.pagerank(other, max_iter=1, tol=1).values())
    for time_on_host, key, right, wrong in [
        (host_cpu.time_triangles, "triangles", count_with_networkx(graph), 1),
        (host_cpu.time_search, "reached", len(nx.node_connected_component(other, hub)), 1),
        (host_cpu.time_ranking, "top", [[0, best]], [[0, best * 1.001]]),
    ]:
        time_on_host(graph, SimpleNamespace(result={key: right}))
        with pytest.raises(updown.CheckError, match="baseline"):
            time_on_host(graph, SimpleNamespace(result={key: wrong}))


def test_shares_divide_the_rise_in_speed_up():
    assert mechanisms.shares([1, 3, 8, 8, 11]) == [20, 50, 0, 30]


def test_mechanisms_are_added_in_the_order_of_the_paper(monkeypatch):
    monkeypatch.setattr(mechanisms, "_WORKLOADS", ["triangles"])
    bench = Bench(TINY, threads=1)
    total, *shares, jaccard = mechanisms.mechanisms(bench)
    lacking = dict.fromkeys(updown.machine.config.MECHANISMS, False)
    configs = kernels.BANKED.replace(**lacking), kernels.BANKED
    graph = bench.graph500(TINY.mechanisms, 3).graph
    bare, whole = (
        updown.apps.triangles(graph, method="paper", lanes=64, threads=1, config=config).cycles
        for config in configs
    )
    assert total.ours == pytest.approx(bare / whole)
    assert [row.claim.quantity[-4:-1] for row in shares] == ["SoM", "LWT", "UST", "EDS"]
    assert sum(row.ours for row in shares) == pytest.approx(100)
    assert jaccard.verdict == "too large to run"


@pytest.fixture
def small_tables(monkeypatch):
    stars, drawn = "Theory-3-4-B1k", "graph500-scale9-ef16"
    truss = {"edges": 31, "largest_k": 3, "k3_gpu_ms": 2, "k3_ms_1": 0.01}
    truss |= {f"k3_speedup_{nodes}": 100 for nodes in (1, 4, 16)}
    tables = {
        "triangles": {
            stars: {"edges": 31, "gpu_ms": 2, "ms_1": 0.1, "ms_8": 0.1, "speedup_8": 20},
            drawn: {"edges": 4781, "ms_1": 1, "ms_8": 1},
            "absent": {"edges": 9, "gpu_ms": 1, "ms_1": 0.1, "ms_8": 0.1},
            "huge": {"edges": 9, "ms_1": 1000, "ms_8": 100},
        },
        "ktruss": {stars: truss | {key.replace("k3", "kmax"): truss[key] for key in truss}},
        "authors": {f"{stars} triangles 1": {"cycles": 200_000, "instructions": 1}},
    }
    monkeypatch.setattr(graph_challenge, "table", tables.get)
    monkeypatch.setattr(graph_challenge, "projected_time", lambda _, c, *a, **k: c.too_large("P."))


def test_table_1_has_a_row_for_each_figure(small_tables):
    bench = Bench(TINY, threads=1)
    one, eight, gain, *others = graph_challenge.triangle_times(bench)
    graph = updown.read_graph("theory:3-4-B1k")
    times = [updown.apps.triangles(graph, method="paper", nodes=n).cycles / 2e6 for n in (1, 8)]
    assert [one.ours, eight.ours, gain.ours] == pytest.approx([*times, 2 / times[1]])
    assert (one.verdict, one.control.value, one.control_agrees) == ("differs", 0.1, True)
    assert eight.control is None
    assert [row.evidence for row in others[::2]] == [
        "P.",
        "Give --graphs a folder with a file named absent.*",
        "A run on huge needs about 300 minutes, and its file.",
    ]
    (power,) = graph_challenge.gpu_at_equal_power(bench)
    assert [power.claim.published, power.ours] == pytest.approx([12, 0.6 * 2 / times[0]])


def test_a_graph_is_held_to_its_published_facts(small_tables):
    graph = updown.read_graph("theory:3-4-B1k").to_networkx()
    edges, k = graph_challenge.graph_facts(Bench(TINY))
    assert (edges.ours, edges.verdict) == (graph.number_of_edges(), "agrees")
    assert nx.k_truss(graph, k.ours).edges
    assert not nx.k_truss(graph, k.ours + 1).edges


def test_a_row_that_is_too_large_is_projected():
    claim = replace(CLAIM, published=0.01, unit="ms")
    bench, app = Bench(TINY, threads=1), updown.apps.triangles
    row = graph_challenge.projected_time(bench, claim, app, "graph500:9", 1, method="paper")
    simulated = app(bench.graph500(9).graph, method="paper", threads=1).cycles / 2e6
    assert row.ours is None
    assert row.projected.low < simulated < row.projected.high
    assert "ms, projected (" in tables._ours(row)


def test_long_admits_the_papers_own_graph_for_a_stand_in():
    subject = Subject("graph500-scale6-ef16", 400, minutes=5)
    for minutes, kind, size in (4, "stand-in", "graph500:5"), (5, "like for like", "graph500:6"):
        bench = Bench(replace(TINY, minutes=minutes), threads=1)
        rows = strong_scaling._column(bench, "T", strong_scaling._TRIANGLES, subject, [2, 0], 5)
        (row,) = rows
        assert (row.claim.tolerance.kind, size in row.size) == (kind, True)


def test_table_7_counts_for_each_edge(monkeypatch):
    monkeypatch.setattr(invocations, "TABLE_7", {"triangles": (6e6, 9e6, 50, 0.5, 30)})
    bench = Bench(replace(TINY, social=7), threads=1)
    threads, events, instructions, *_ = invocations.invocations(bench)
    graph = bench.graph500(7, 3).graph
    stats = updown.apps.triangles(graph, method="paper", config=kernels.BANKED).stats
    assert (threads.claim.published, events.claim.published) == (2, 3)
    assert threads.ours == stats.threads / graph.edges
    assert instructions.ours == stats.instructions / stats.events


def test_a_run_is_simulated_once_unless_it_is_to_be_fresh():
    def run(lanes, **settings):
        said = []
        bench = Bench(TINY, threads=1, say=said.append, **settings)
        done = bench.run(updown.apps.triangles, bench.graph500(6), lanes, method="paper")
        return len(said), done.stats, done.result, done.bottleneck

    first = run(8)
    assert first[0] == 1
    assert run(8) == (0, *first[1:])
    assert run(8, fresh=True) == first
    assert run(9)[0] == 1


def test_a_later_answer_is_held_to_the_checked_one(monkeypatch):
    bench = Bench(TINY, threads=1)
    bench.run(updown.apps.triangles, bench.graph500(6), 8, method="paper")
    monkeypatch.setattr(kept_runs.apps.triangles, "drive", lambda *_: updown.Answer({"n": 1}))
    with pytest.raises(updown.CheckError, match="triangles against its checked run"):
        bench.run(updown.apps.triangles, bench.graph500(6), 16, method="paper")


def test_a_stand_in_is_the_graph_that_users_can_name():
    named, given = updown.read_graph("graph500:7"), Bench(TINY).graph500(7)
    assert given.name == "generated graph500:7"
    assert given.graph.neighbors.tolist() == named.neighbors.tolist()


def test_a_file_that_is_not_the_papers_graph_is_refused(tmp_path):
    (tmp_path / "as-caida20071105.txt").write_text("1 2\n2 3\n")
    error = reproduce("graphs", quick=True, graphs=tmp_path).studies[0].error
    assert "as-caida20071105.txt has 2 edges, and the paper's as-caida20071105 has 53,381" in error


@needs_graphs
def test_table_2_matches_the_separate_record_of_it():
    known = json.loads((GRAPHS / "answers.json").read_text())
    recorded = {name.split(".")[0]: facts.get("published") for name, facts in known.items()}
    shared = [name for name in table("ktruss") if recorded.get(name)]
    assert len(shared) == 7
    for name in shared:
        ours = [
            table("ktruss")[name][key] for key in ("edges", "largest_k", "k3_ms_1", "kmax_ms_1")
        ]
        keys = "edges", "kmax", "k3_ms_1node", "kmax_ms_1node"
        assert ours == [recorded[name][key] for key in keys]
    assert Bench(FULL, GRAPHS).file("as-caida20071105", 53_381).graph.edges == 53_381


def test_the_tables_agree_with_themselves():
    """A speed-up is the GPU's time over the node's, which is rounded to two decimals."""
    columns = [
        (cells[f"{k}_gpu_ms"], cells[f"{k}_ms_1"], cells[f"{k}_speedup_1"])
        for cells in table("ktruss").values()
        for k in ("k3", "kmax")
        if f"{k}_gpu_ms" in cells
    ]
    columns += [
        (cells["gpu_ms"], cells["ms_8"], cells["speedup_8"])
        for cells in table("triangles").values()
        if "gpu_ms" in cells
    ]
    assert len(columns) == 66 + 37
    for gpu, node, speedup in columns:
        assert gpu / speedup == pytest.approx(node, rel=0.02, abs=0.01)


def test_a_failing_study_loses_nothing_else(monkeypatch):
    def breaks(_):
        yield CLAIM.judge(11, "our size", "Evidence.")
        raise MemoryError

    add_study(monkeypatch, "breaks", breaks)
    add_study(monkeypatch, "after", lambda _: [CLAIM.too_large("Why.")])
    result = command("breaks", "after", "--json")
    assert result.exit_code == 1
    assert "failed: MemoryError" in result.stderr
    record = json.loads(result.stdout)
    broken, after = record["studies"]
    assert (record["format"], record["verdicts"]) == (1, {"agrees": 1, "too large to run": 1})
    assert (broken["error"], after["error"]) == ("MemoryError()", None)
    assert broken["rows"] == [
        {
            "quantity": "Speed",
            "unit": "times",
            "kind": "stand-in",
            "published": {"low": 10, "high": 10, "source": "Figure 1", "size": "their size"},
            "ours": {"value": 11, "size": "our size"},
            "projected": None,
            "tolerance": {"low": 10 / 1.5, "high": 15, "text": "a factor of 1.5"},
            "verdict": "agrees",
            "evidence": "Evidence.",
            "control": None,
        }
    ]


@pytest.mark.parametrize("form", [[], ["--markdown"]])
def test_a_difference_is_shown_in_full_and_is_no_failure(monkeypatch, form):
    add_study(monkeypatch, "one", lambda _: [CLAIM.judge(2345.6, "our size", "Evidence.")])
    result = command("one", "one", "--quick", *form)
    assert result.exit_code == 0
    for part in "10 times (Figure 1)", "2,346 times", "their size", "our size", "factor of 1.5":
        assert result.stdout.count(part) == 1
    assert "differs 1" in result.stdout
    assert result.stderr.startswith("[1/1] one\n")


def test_controls_and_rows_that_did_not_run_are_shown(monkeypatch, tmp_path):
    claim = replace(CLAIM, tolerance=claims.SAME_INPUT)
    rows = [claim.judge(20, "s", "E.").beside(claims.Control("a change", n)) for n in (11, 19)]
    add_study(
        monkeypatch, "one", lambda _: [*rows, claim.too_large("Why."), claim.too_large("Why.")]
    )
    page = command("one", "--markdown", "--long", 9, "--chart", tmp_path / "chart.svg").stdout
    assert "`updown reproduce --long 9 --markdown`" in page
    assert "| like for like | 2 | 0 | 2 | 1 | 2 | 1 |" in page
    assert "With a change: 11 times, which agrees." in page
    assert "With a change: 19 times, which differs." in page
    assert page.count("Why.") == 1
    assert "Like for like" in (tmp_path / "chart.svg").read_text()


def test_markdown_keeps_an_error_as_text(monkeypatch):
    def breaks(_):
        raise updown.InputError("<script> a|b\n# c")

    add_study(monkeypatch, "breaks", breaks)
    assert tables.as_markdown(reproduce("breaks")).endswith(r"failed: \<script\> a\|b # c")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["bandwith"], "no study 'bandwith'"),
        (["--json", "--markdown"], "only one of"),
        (["--threads", "0"], "--threads"),
        (["--long", "0"], "--long"),
        (["--chart", "chart.png"], "does not end in"),
    ],
)
def test_wrong_usage_is_refused(arguments, message):
    result = command(*arguments)
    assert result.exit_code == 2
    assert message in result.stderr


def test_graphs_must_be_a_folder(tmp_path):
    with pytest.raises(updown.InputError, match="absent is not a folder"):
        reproduce(graphs=tmp_path / "absent")


def test_the_manual_has_results_for_every_listed_study():
    listed = [line.split()[0] for line in command("--list").stdout.splitlines()]
    page = (ROOT / "docs" / "reference" / "validation-rows.md").read_text()
    assert re.findall(r"^### .*\(`([\w-]+)`\)$", page, re.M) == listed
