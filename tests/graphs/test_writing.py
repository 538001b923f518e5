"""Graph files, the binary form and result files."""

import csv
import pickle
import zlib
from pathlib import Path

import numpy as np
import pytest
import scipy.io

from updown.errors import InputError
from updown.files import open_atomically
from updown.graphs import Graph, generate, read_graph, write_graph
from updown.graphs.results import write_edge_results, write_vertex_results

DATA = Path(__file__).parent / "data"


@pytest.mark.parametrize("name", ["g.udg", "g.udg.xz", "g.csv", "g.tsv.gz", "g.txt.bz2"])
def test_round_trips(tmp_path, random_graph, contents, name):
    for seed in range(30):
        graph = random_graph(seed)
        write_graph(graph, tmp_path / name)
        again = read_graph(tmp_path / name, directed=graph.directed)
        assert again.to_edges().tolist() == graph.to_edges().tolist(), seed
        assert ".udg" not in name or contents(again) == contents(graph)


@pytest.mark.parametrize("seed", [0, 9])
def test_scipy_reads_our_matrix_market(tmp_path, random_graph, seed):
    graph, notes = random_graph(seed), []
    write_graph(graph, tmp_path / "g.mtx", on_note=notes.append)
    assert np.array_equal(scipy.io.mmread(tmp_path / "g.mtx").toarray(), graph.to_scipy().toarray())
    assert "numbered the vertices from 1" in notes[0]


@pytest.mark.parametrize("name", ["g.udg", "g.mtx", "g.txt"])
def test_an_empty_graph(tmp_path, name):
    write_graph(Graph.from_edges([]), tmp_path / name)
    assert read_graph(tmp_path / name).to_edges().shape == (0, 2)


def test_what_an_edge_list_loses_is_said(tmp_path):
    notes = []
    graph = Graph.from_edges([("=1+1", "b")], labels=["c"])
    write_graph(graph, tmp_path / "g.csv", on_note=notes.append)
    assert (tmp_path / "g.csv").read_text() == 'source,target\n"\'=1+1",b\n'
    assert "left out 1 vertex" in notes[0]
    assert "formula" in notes[1]


def test_version_1_still_opens(contents):
    numbers = read_graph(DATA / "version1_numbers.udg")
    assert contents(numbers) == (False, [-4, 7, 30, 99], [[-4, 7], [-4, 30], [7, 30]])
    names = read_graph(DATA / "version1_names.udg", directed=True)
    assert contents(names) == (True, ["ash", "elm", "épi"], [["elm", "ash"], ["épi", "elm"]])
    assert contents(pickle.loads(pickle.dumps(names))) == contents(names)
    assert not read_graph(DATA / "version1_names.udg").directed


@pytest.mark.parametrize("name", ["version1_numbers.udg", "version1_names.udg"])
def test_no_damage_changes_a_binary_graph_unnoticed(read, contents, name):
    data = (DATA / name).read_bytes()
    expected, unnoticed = contents(read(data, name)), 0
    for at in range(len(data)):
        with pytest.raises(InputError):
            read(data[:at], name)
        try:
            found = contents(read(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :], name))
        except InputError:
            continue
        assert found == expected
        unnoticed += 1
    assert unnoticed < 8  # the padding


def test_arrays_are_checked_when_first_used(tmp_path):
    graph, path = generate("er:14"), tmp_path / "g.udg"
    write_graph(graph, path)
    data = bytearray(path.read_bytes())
    data[3 << 19] ^= 1  # in the second mebibyte of the neighbours
    path.write_bytes(data)
    opened = read_graph(path)
    assert np.array_equal(opened.degrees, graph.degrees)
    with pytest.raises(InputError, match="damaged: the neighbours fail their checksum"):
        opened.to_edges()


@pytest.mark.parametrize(
    ("offsets", "neighbors", "labels"),
    [
        ([0, 1, 2, 2], [1, 3], [1, 2, 3]),
        ([0, 1, 2, 2], [1, 2], [1, 2, 3]),
        ([0, 1, 2, 2], [0, 1], [1, 2, 3]),
        ([0, 2, 3, 4], [2, 1, 0, 0], [1, 2, 3]),
        ([0, 2, 1, 2], [1, 0], [1, 2, 3]),
        ([0, 1, 2, 2], [1, 0], [1, 3, 3]),
    ],
)
def test_right_checksums_do_not_excuse_wrong_arrays(tmp_path, offsets, neighbors, labels):
    write_graph(Graph(*map(np.array, (offsets, neighbors, labels)), False), tmp_path / "g.udg")
    with pytest.raises(InputError, match="damaged"):
        read_graph(tmp_path / "g.udg").to_edges()


def test_a_later_version_is_named(read):
    data = bytearray((DATA / "version1_numbers.udg").read_bytes())
    data[8] = 3
    data[60:64] = zlib.crc32(data[:60]).to_bytes(4, "little")
    with pytest.raises(InputError, match=r"version 3 .* upgrade"):
        read(data)


def test_no_label_becomes_a_formula(tmp_path):
    risky = ["=1+1", "+x", "-x", "@x", " =x", "\tx", "'=1+1"]
    harmless = ["a;=1", 'q"q', "Zoë", "l\nf"]
    graph = Graph.from_edges([], labels=risky + harmless)
    write_vertex_results(tmp_path / "r.csv", graph, {"=score": np.full(11, -0.1)})
    with (tmp_path / "r.csv").open(encoding="utf-8-sig", newline="") as stream:
        header, *rows = csv.reader(stream)
    assert header == ["vertex", "'=score"]
    assert dict(rows) == dict.fromkeys(["'" + label for label in risky] + harmless, "-0.1")


@pytest.mark.parametrize("seed", range(5))
def test_npz_needs_no_pickle(tmp_path, random_graph, seed):
    graph = random_graph(seed)
    write_edge_results(tmp_path / "r.npz", graph, {"file": np.arange(graph.edges)})
    with np.load(tmp_path / "r.npz", allow_pickle=False) as saved:
        ends = np.stack([saved["source"], saved["target"]], axis=1)
        assert ends.astype(str).tolist() == graph.to_edges().astype(str).tolist()
        assert saved["file"].tolist() == list(range(graph.edges))
        assert saved["format_version"] == 1


def test_results_for_chosen_pairs(tmp_path):
    graph, path = Graph.from_edges([(10, 20), (20, -30)]), tmp_path / "r.csv"
    write_edge_results(path, graph, {"jaccard": [0.5]}, pairs=[(0, 1)])
    for columns, pairs in [({"x": [1]}, None), ({"source": [1, 2]}, None), ({}, [(0, -1)])]:
        with pytest.raises(InputError):
            write_edge_results(path, graph, columns, pairs=pairs)
    assert path.read_text() == "source,target,jaccard\n-30,10,0.5\n"


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "r.csv"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), open_atomically(path) as stream:
        stream.write(b"new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
