"""`updown suite`, and the command lines of its kernels."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader
from support import GRAPHS, needs_graphs

from updown.observe.registry import show

PROPERTIES = """# As a data set of Graphalytics has it.
graph.g.vertex-file = example-directed.v
graph.g.edge-file = example-directed.e
graph.g.directed = true
graph.g.algorithms = bfs, cdlp, lcc, pr, sssp, wcc
graph.g.bfs.source-vertex = 1
graph.g.cdlp.max-iterations = 2
graph.g.pr.damping-factor = 0.85
graph.g.pr.num-iterations = 2
graph.g.sssp.source-vertex = 1
"""


def test_gap_runs_by_its_rules_on_the_machine_that_is_asked_for(command):
    line = "suite gap graph500:6 --trials 3 --lanes 64 --set dram_latency_cycles=400"
    ended = command(f"{line} --json --out rows.csv --report page.html")
    record = json.loads(ended.out)
    rows = {row["kernel"]: row for row in record["kernels"]}
    trials = {name: len(row["trials"]) for name, row in rows.items()}
    assert trials == {"bfs": 3, "sssp": 3, "pr": 1, "cc": 1, "bc": 3, "tc": 1}
    assert all(row["checked"] and row["host_library_seconds"] > 0 for row in rows.values())
    searches = rows["sssp"]["trials"]
    assert len({each["result"]["source"] for each in searches}) == 3
    assert searches[0]["machine"]["dram_latency_cycles"] == 400
    assert searches[0]["result"]["farthest"] % 1 == 0 < searches[0]["result"]["farthest"] - 20
    assert rows["sssp"]["cycles"] == round(sum(e["simulated"]["cycles"] for e in searches) / 3)
    assert rows["bc"]["trials"][0]["result"]["sources"] == 4
    with Path("rows.csv").open() as file:
        assert [row["cycles"] for row in csv.DictReader(file)] == [
            str(row["cycles"]) for row in rows.values()
        ]
    assert f"{rows['tc']['cycles']:,}" in Path("page.html").read_text()
    assert show(rows["tc"]["edges_per_second"], "edges/s") in Path("page.html").read_text()


def test_a_suite_has_a_chart_for_papers_unless_all_failed(command):
    line = "suite gap graph500:6 --only bfs --trials 1 --lanes 64 --report chart.pdf"
    failed = command(f"{line} --set dram_latency_cycles=400 --max-cycles 100")
    assert (failed.status, "no charts, since nothing finished" in failed.err) == (1, True)
    assert "edges/s" in command(line).out
    (page,) = PdfReader("chart.pdf").pages
    assert {"bfs", "Seconds", "UpDown,", "igraph"} <= set(page.extract_text().split())


@pytest.fixture
def data_set(command):
    for path in (GRAPHS / "graphalytics" / "example").glob("example-directed*"):
        shutil.copyfile(path, path.name)
    Path("g.properties").write_text(PROPERTIES)


@needs_graphs
def test_graphalytics_validates_a_data_set_and_goes_on_after_a_failure(command, data_set):
    ended = command("suite graphalytics g.properties --lanes 64 --shuffle")
    assert (ended.status, ended.out.count("as published")) == (0, 6)
    output = Path("example-directed-BFS")
    output.write_text(output.read_text().replace("3 1", "3 2"))
    ended = command("suite graphalytics g.properties --lanes 64 --only bfs,wcc --no-library")
    assert (ended.status, ended.out.count("as published"), "igraph" in ended.out) == (1, 1, False)
    assert "error: bfs: vertex 3 has 1, and in example-directed-BFS 2" in ended.err


@needs_graphs
@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("= true", "= yes", "g.properties, line 4: directed cannot be 'yes'"),
        ("graph.g.directed = true", "", "does not say whether the graph is directed"),
        ("iterations = 2\ngraph.g.pr", "iterations = two\ngraph.g.pr", "line 7: cdlp.max-iter"),
        ("# As", "As", "line 1: expected graph.NAME.KEY = VALUE"),
        ("bfs.source-vertex = 1", "bfs.source-vertex = 99", "the graph has no vertex '99'"),
    ],
)
def test_a_bad_data_set_is_refused(command, data_set, old, new, words):
    Path("g.properties").write_text(PROPERTIES.replace(old, new))
    ended = command("suite graphalytics g.properties")
    assert (ended.status, words in ended.err) == (1, True), ended.err


def test_wrong_usage(command):
    assert "gap has bfs, sssp, pr, cc, bc, tc, not 'lcc'" in command("suite gap x --only lcc").err
    assert command("suite other graph500:4").status == 2


def test_graph500_prints_the_official_fields(command):
    out = command("run graph500 graph500:6 --lanes 64").out
    fields = dict(line.split()[:2] for line in out.splitlines())
    assert (fields["timing:"], fields["SCALE:"], fields["NBFS:"]) == ("simulated", "6", "62")
    assert float(fields["bfs_min_TEPS:"]) < float(fields["bfs_harmonic_mean_TEPS:"])


def test_weights_are_read_when_an_option_needs_them(command):
    Path("g.txt").write_text("a b 9\na c 1\nb c 0\n")
    plain = command("run pagerank g.txt --lanes 8 --json --personalization a=2 --personalization c")
    swept = command("sweep pagerank g.txt --lanes 8 --set weighted=off,on --json")
    tops = [point["run"]["result"]["top"] for point in json.loads(swept.out)["points"]]
    assert tops[0][0][1] == pytest.approx(1 / 3)
    assert [label for label, _ in tops[1]] == ["a", "b", "c"] and tops[1][0][1] > 0.4
    assert [label for label, _ in json.loads(plain.out)["result"]["top"]] == ["a", "c", "b"]
    assert json.loads(command("run communities g.txt --lanes 8 --json").out)["checked"]
