"""The examples' drivers. Their other programs are run by the tests of what they show."""

import re
import runpy

import networkx as nx
from support import ROOT


def run(name, capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", [name])
    names = runpy.run_path(str(ROOT / "examples" / name))
    return names["graph"], capsys.readouterr().out


def test_in_degrees(capsys, monkeypatch):
    assert "the host agrees" in run("in_degrees.py", capsys, monkeypatch)[1]


def test_kcore(capsys, monkeypatch):
    graph, text = run("kcore.py", capsys, monkeypatch)
    cores = list(nx.core_number(nx.from_scipy_sparse_array(graph.to_scipy())).values())
    expected = str(max(cores)), str(cores.count(max(cores)))
    assert re.findall(r"the (\d+)-core has (\d+)", text) == [expected] * 3
