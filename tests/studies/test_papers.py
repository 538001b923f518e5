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
    kernels,
    mechanisms,
    reproduce,
    strong_scaling,
    tables,
)
from updown.studies.papers.bench import FULL, QUICK, Bench, Input
from updown.studies.papers.granularity import granularity, plain_triangles

CLAIM = claims.Claim("Speed", "Figure 1", 10, "times", "their size", claims.OTHER_INPUT)
TINY = replace(QUICK, mechanisms=7, triangles=8, basis=8, table_1=((8, 1),))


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
    ours = [row.ours for study in done.studies for row in study.rows]
    banked = [ours.pop(place) for place in (3, 3, 3, -1)]
    # 64 bytes in 7 cycles; one channel, and eight; 3 cycles a thread; one word of a line's eight.
    assert ours == pytest.approx([2 * 64 / 7, 460, 8 * 460, 2000 / 3, 8, 12.5], rel=0.01)
    lane, stack, node, column = banked
    assert [lane, column] == pytest.approx([2 * 64 / 7, 8], rel=0.1)
    # The lanes' streams close one another's rows: better than random reads, worse than one stream.
    assert 0.3 < node / (8 * 460) < stack / 460 < 0.8
    assert done.verdicts == {"agrees": 6, "differs": 4}


def test_a_streaming_node_with_banks_holds_about_the_papers_requests():
    assert 6000 / 1.5 < kernels.stream(2048, 1, kernels.BANKED).stats.dram_outstanding < 6000 * 1.5


@pytest.mark.parametrize("fine", [False, True])
def test_plain_triangles_match_networkx(fine):
    shapes = [nx.gnp_random_graph(40, seed / 5, seed=seed) for seed in range(6)]
    for graph in map(updown.Graph.from_networkx, shapes):
        run = plain_triangles(graph, fine=fine, lanes=16, threads=1, config="hbm2e")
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
    configs = updown.MachineConfig.load("hbm2e").replace(**lacking), "hbm2e"
    graph = bench.graph500(TINY.mechanisms, 3).graph
    bare, whole = (
        updown.apps.triangles(graph, intersect="merge", lanes=64, threads=1, config=config).cycles
        for config in configs
    )
    assert total.ours == pytest.approx(bare / whole)
    assert [row.claim.quantity[-4:-1] for row in shares] == ["SoM", "LWT", "UST", "EDS"]
    assert sum(row.ours for row in shares) == pytest.approx(100)
    assert jaccard.verdict == "too large to run"


def test_table_1_and_scaling_share_their_runs(monkeypatch):
    monkeypatch.setattr(graph_challenge, "TABLE_1", {8: (2000, {1: 1.0, 8: 0.01})})
    said = []
    bench = Bench(TINY, threads=1, say=said.append)
    timed, skipped = graph_challenge.triangle_times(bench)
    eight = next(strong_scaling.triangle_scaling(bench))
    one, many = (
        updown.apps.triangles(bench.graph500(8).graph, intersect="merge", nodes=nodes, threads=1)
        for nodes in (1, 8)
    )
    assert (timed.ours, timed.verdict) == (pytest.approx(one.cycles / 2e6), "differs")
    assert (skipped.ours, skipped.verdict) == (None, "projected to agree")
    assert skipped.projected.low < many.cycles / 2e6 < skipped.projected.high
    assert "ms, projected (" in tables._ours(skipped)
    assert eight.ours == one.cycles / many.cycles
    assert len(said) == len(set(said)) == 4


def test_a_later_count_is_held_to_the_checked_one():
    bench = Bench(TINY, threads=1)
    given = bench.graph500(6)
    bench.run(updown.apps.triangles, given, 8, intersect="merge")
    impostor = Input(given.name, bench.graph500(5).graph)
    with pytest.raises(updown.CheckError, match="the triangles of generated graph500:6"):
        bench.run(updown.apps.triangles, impostor, 16, intersect="merge")


def test_a_stand_in_is_the_graph_that_users_can_name():
    named, given = updown.read_graph("graph500:7"), Bench(TINY).graph500(7)
    assert given.name == "generated graph500:7"
    assert given.graph.neighbors.tolist() == named.neighbors.tolist()


def test_a_row_names_the_file_that_it_needs(tmp_path, monkeypatch):
    monkeypatch.setattr(graph_challenge, "projected_time", lambda _, c, *a, **k: c.too_large("."))
    rows = reproduce("ktruss", graphs=tmp_path).studies[0].rows
    assert [row.verdict for row in rows] == ["needs a file"] * 14 + ["too large to run"]
    assert "as-caida20071105.*" in rows[0].evidence


def test_a_file_that_is_not_the_papers_graph_is_refused(tmp_path):
    (tmp_path / "as-caida20071105.txt").write_text("1 2\n2 3\n")
    error = reproduce("ktruss", graphs=tmp_path).studies[0].error
    assert "as-caida20071105.txt has 2 edges, and the paper's as-caida20071105 has 53,381" in error


@needs_graphs
def test_table_2_matches_the_separate_record_of_it():
    known = json.loads((GRAPHS / "answers.json").read_text())
    recorded = {name.split(".")[0]: facts.get("published") for name, facts in known.items()}
    for name, figures in graph_challenge.TABLE_2.items():
        keys = "edges", "kmax", "k3_ms_1node", "kmax_ms_1node"
        assert figures == tuple(recorded[name][key] for key in keys)
    assert Bench(FULL, GRAPHS).file("as-caida20071105", 53_381).graph.edges == 53_381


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
            "published": {"low": 10, "high": 10, "source": "Figure 1", "size": "their size"},
            "ours": {"value": 11, "size": "our size"},
            "projected": None,
            "tolerance": {"low": 10 / 1.5, "high": 15, "text": "a factor of 1.5"},
            "verdict": "agrees",
            "evidence": "Evidence.",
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
    page = (ROOT / "docs" / "validation.md").read_text()
    assert re.findall(r"^### .*\(`([\w-]+)`\)$", page, re.M) == listed
