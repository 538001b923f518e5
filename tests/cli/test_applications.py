"""`updown run`: each application's options, summary and output file."""

import csv
import json

import numpy as np
import pytest
from typer.testing import CliRunner

from updown.cli.commands import app
from updown.errors import InputError


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.csv").write_text("source,target\nann,bob\nbob,cy\ncy,ann\ncy,di\ned,flo\n")
    (tmp_path / "v.txt").write_text("3\n-inf\n0.5\n")

    def invoke(command, status=0):
        words = ["run", *command.split(), "--lanes", "3"]
        done = CliRunner().invoke(app, words, env={"COLUMNS": "200"})
        assert done.exit_code == status, done.output
        return done.stdout if status == 0 else done.stderr

    return invoke


def table(path):
    with path.open() as stream:
        return list(csv.reader(stream))


@pytest.mark.parametrize("options", ["", "--binding data", "--without reuse,pruning"])
def test_bfs_writes_labels(run, tmp_path, options):
    result = json.loads(run(f"bfs g.csv --source di --out o.csv --json {options}"))["result"]
    assert (result["source"], result["reached"], result["depth"]) == ("di", 4, 2)
    assert result["rounds"][-1]["mode"] == ("push" if "binding" in options else "pull")
    assert table(tmp_path / "o.csv")[:2] == [["vertex", "distance", "parent"], ["ann", "2", "cy"]]


def test_the_summary_says_when_the_graph_is_directed(run):
    assert "6 vertices, 5 edges\n" in run("bfs g.csv")
    assert "6 vertices, 5 edges, directed\n" in run("bfs g.csv --directed")


def test_pagerank_and_components(run, tmp_path):
    shown = run("pagerank g.csv --iterations 14 --out o.npz --block-size 4096 --memory-nodes 1")
    assert " cy\n" in shown and "and 2 more" in shown
    assert np.load(tmp_path / "o.npz")["score"].sum() == pytest.approx(1)
    run("components g.csv --out o.csv")
    assert [row[1] for row in table(tmp_path / "o.csv")[1:]] == ["ann"] * 4 + ["ed"] * 2


def test_mining(run, tmp_path):
    result = json.loads(run("ktruss g.csv --json --out o.csv --shrink-edges 0"))["result"]
    assert (result["k"], result["edges"]) == (3, 3)
    assert table(tmp_path / "o.csv")[:2] == [["source", "target"], ["ann", "bob"]]
    assert "Edges" in run("ktruss g.csv --k 2")
    assert "ann di\n" in run("jaccard g.csv --min 0.5 --out o.csv")
    assert table(tmp_path / "o.csv")[1:] == [["ann", "di", "0.5"], ["bob", "di", "0.5"]]
    assert json.loads(run("four-cycles g.csv --json"))["result"] == {"four_cycles": 0}


def test_vectors(run, tmp_path):
    assert json.loads(run("sort v.txt --json --out o.csv"))["result"]["min"] == "-inf"
    assert table(tmp_path / "o.csv") == [["value"], ["-inf"], ["0.5"], ["3.0"]]
    assert json.loads(run("normalize random:4 --json"))["result"]["count"] == 16


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("x.txt", "%%MatrixMarket matrix coordinate real general\n2 2 1\n1 2 0.5\n"),
        ("x.txt", "%%MatrixMarket matrix array real general\n2 1\n7\n8\n"),
        ("x.MTX", "2 2 1\n1 2\n"),
    ],
)
def test_a_matrix_is_no_list_of_numbers(tmp_path, name, content):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=f"{name}: a Matrix Market file is not a list"):
        CliRunner().invoke(app, ["run", "sort", str(tmp_path / name)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("triangles g.csv --source 1", "--source"),
        ("triangles g.csv --out o.csv", "--out"),
        ("ktruss g.csv --k 1", "whole number from 2"),
        ("diamonds g.csv --intersect gallop", "must be hash or merge"),
        ("sort v.txt --directed", "--directed"),
        ("bfs g.csv --out g.csv", "is also an input"),
        ("bfs g.csv --out o.txt", "ends in"),
        ("pagerank g.csv --tolerance 0.1 --paper-stop", "give only one"),
        ("bfs g.csv --binding hash --method edgemap", "needs the method push"),
        ("bfs g.csv --method pull", "edgemap or push"),
        ("bfs g.csv --binding hash,master-worker", "cannot bind"),
        ("bfs g.csv --block-size 5000", "power of two"),
        ("components g.csv --without speed", "no refinement"),
    ],
)
def test_wrong_usage(run, command, message):
    assert message in run(command, status=2)
