"""The authors' binary graphs. The expected words follow from docs/reference/gv-nl.md."""

import networkx as nx
import numpy as np
import pytest
from support import shrink_pieces

from updown import InputError
from updown.graphs import Graph, generate, read_graph, write_graph
from updown.graphs.formats.gv_nl.layouts import LAYOUTS

ONE = int(np.float64(1).view(np.int64))
PAW = [(0, 1), (0, 2), (0, 3), (1, 2)]
PAW_LISTS = [[1, 2, 3], [0, 2], [0, 1], [0]]


def padded(lists, filler):
    return [word for each in lists for word in each + [filler] * (8 - len(each))]


def flat(*rows):
    return [word for row in rows for word in row]


PADDED = [(0, 3, 0, 0), (8, 2, 3, 1), (16, 2, 5, 2), (24, 1, 7, 3)]
KCORE = {
    "_gv": flat([4, 8], *([*record, 0, 0, 0, 0] for record in PADDED)),
    "_nl": [32, *padded(PAW_LISTS, 0)],
}
# Vertex 0 has the parts 4 and 5, to which its neighbours 1, 2 and 3 are dealt in turn.
SPLIT = [(0, 0, 0, 0, 4, 6), (2, 1, 0, 1, 0, 0), (2, 2, 8, 2, 0, 0), (1, 3, 16, 3, 0, 0)]
SPLIT += [(2, 4, 24, 0, 4, 6), (1, 5, 32, 0, 4, 6)]
SPLIT_LISTS = [8, 40, *padded([[4, 2], [5, 1], [4], [1, 3], [2]], -1)]
FILES = {
    ("triangles", None): {
        "_gv": [4, 3, 0, 0, 2, 1, 0, 2, 2, 0, 1, 3, 0],
        "_nl": flat([8], *PAW_LISTS),
    },
    ("ktruss", None): {
        "_gv": [4, 0, 0, 0, 1, 1, 0, 2, 2, 0, 1, 3, 0],
        "_nl": [8, 0, 0, 0, 0, 1, 0, 0, 0],
    },
    ("kcore", None): KCORE,
    ("strong-components", None): {**KCORE, "_T_gv": KCORE["_gv"], "_T_nl": KCORE["_nl"]},
    ("louvain", None): {
        "_gv": flat([4, 8], *([*record, 1, record[3], *[0] * 10] for record in PADDED)),
        "_nl": KCORE["_nl"],
    },
    ("pagerank", 3): {
        "_gv": flat([4, 6], *([*record, ONE, 0] for record in SPLIT)),
        "_nl": SPLIT_LISTS,
        "_orig_nl": [8, 40, *padded([[0, 2], [0, 1], [0], [1, 3], [2]], -1)],
    },
    ("fastsim3", 2): {
        "_gv": flat([4, 6], *([*record, 0, -1] for record in SPLIT)),
        "_nl": SPLIT_LISTS,
    },
    ("push-pull", 3): {
        "": flat(
            [4, 5, 8],
            [2, 0, 0, 0, -1, -1, 0 << 32 | 2, 2],
            [1, 0, 1, 0, -1, -1, 0 << 32 | 2, 1],
            [2, 1, 2, 0, -1, -1, 2 << 32 | 3, 2],
            [2, 2, 3, 0, -1, -1, 3 << 32 | 4, 2],
            [1, 3, 4, 0, -1, -1, 4 << 32 | 5, 1],
            [2, 4, 3, 0, 3, 1, 2, 0],
        )
    },
}
SPLITTING = ["pagerank", "fastsim3", "push-pull"]


def path_for(folder, layout):
    return folder / ("g.bin" if layout == "push-pull" else "g_gv.bin")


def put(folder, files):
    for ending, words in files.items():
        np.array(words, "<i8").tofile(folder / f"g{ending}.bin")


def words_in(folder):
    return {path.stem[1:]: np.fromfile(path, "<i8").tolist() for path in folder.iterdir()}


@pytest.mark.parametrize(("layout", "max_degree"), FILES)
class TestKnownWords:
    def test_writing(self, tmp_path, layout, max_degree):
        path = path_for(tmp_path, layout)
        write_graph(Graph.from_edges(PAW), path, layout=layout, max_degree=max_degree)
        assert words_in(tmp_path) == FILES[layout, max_degree]

    def test_reading_from_any_of_the_files(self, tmp_path, layout, max_degree):
        put(tmp_path, FILES[layout, max_degree])
        for path in tmp_path.iterdir():
            assert list(map(tuple, read_graph(path).to_edges().tolist())) == PAW
            assert read_graph(path, directed=True).edges == 8

    def test_a_file_that_is_cut_short_is_named(self, tmp_path, layout, max_degree):
        files = FILES[layout, max_degree]
        for ending in files.keys() & {"", "_gv", "_nl"}:
            put(tmp_path, {**files, ending: files[ending][:-1]})
            with pytest.raises(InputError, match=rf"g{ending}\.bin: .* declared"):
                read_graph(path_for(tmp_path, layout))

    def test_a_damaged_word_never_crashes(self, tmp_path, layout, max_degree):
        files, random, refused = FILES[layout, max_degree], np.random.default_rng(1), 0
        for _ in range(60):
            words = list(files[ending := random.choice(list(files))])
            words[random.integers(len(words))] = random.choice([-1, 0, 9, 2**62, -(2**63)])
            put(tmp_path, {**files, ending: words})
            try:
                assert read_graph(path_for(tmp_path, layout)).vertices <= 5
            except InputError:
                refused += 1
        assert refused


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("seed", range(10))
def test_a_graph_comes_back(tmp_path, random_graph, layout, seed):
    graph, path = random_graph(seed).shuffled(seed), path_for(tmp_path, layout)
    write_graph(
        graph, path, layout=layout, max_degree=1 + seed % 4 if layout in SPLITTING else None
    )
    expected = graph if LAYOUTS[layout].directed else graph.undirected()
    found = read_graph(path, directed=expected.directed)
    assert nx.vf2pp_is_isomorphic(found.to_networkx(), expected.to_networkx())


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("vertices", [0, 3])
def test_a_graph_without_edges(tmp_path, layout, vertices):
    path = path_for(tmp_path, layout)
    write_graph(Graph.from_edges([], labels=range(vertices)), path, layout=layout)
    assert (read_graph(path).vertices, read_graph(path).edges) == (vertices, 0)


@pytest.mark.parametrize("layout", SPLITTING)
def test_pieces_give_the_same_files(tmp_path, monkeypatch, layout):
    graph, path = generate("rmat:8"), path_for(tmp_path, layout)
    write_graph(graph, path, layout=layout, max_degree=7)
    whole = words_in(tmp_path)
    shrink_pieces(monkeypatch.setattr)
    write_graph(graph, path, layout=layout, max_degree=7)
    assert words_in(tmp_path) == whole
    assert np.array_equal(read_graph(path).neighbors, graph.neighbors)


@pytest.mark.parametrize("layout", ["pagerank", "fastsim3"])
def test_the_graph_of_parts_is_undirected_and_within_the_degree(tmp_path, layout):
    write_graph(generate("rmat:8"), tmp_path / "g_gv.bin", layout=layout, max_degree=7)
    files = words_in(tmp_path)
    records, lists = np.reshape(files["_gv"][2:], (-1, 8)), files["_nl"][2:]
    arcs = {(part, each) for n, part, at, *_ in records.tolist() for each in lists[at : at + n]}
    assert arcs == {(b, a) for a, b in arcs}
    assert records[:, 0].max() == 7


def test_the_transpose_has_the_arcs_reversed(tmp_path):
    graph = Graph.from_edges(PAW, directed=True)
    write_graph(graph, tmp_path / "g_gv.bin", layout="strong-components")
    reverse = read_graph(tmp_path / "g_T_gv.bin", directed=True)
    assert reverse.to_edges().tolist() == sorted([b, a] for a, b in PAW)


def test_what_is_lost_is_noted(tmp_path):
    graph, notes = Graph.from_edges([("a", "b")], directed=True, weights=[2]), []
    write_graph(graph, tmp_path / "g_gv.bin", layout="louvain", on_note=notes.append)
    assert [note.split()[1] for note in notes] == ["left", "dropped", "numbered"]


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("g_gv.bin", {}, "needs a layout"),
        ("g.udg", {"max_degree": 4}, "needs a layout"),
        ("g_gv.bin", {"layout": "bfs"}, "no layout 'bfs'"),
        ("g.bin", {"layout": "kcore"}, "name NAME_gv.bin"),
        ("g_gv.bin", {"layout": "push-pull"}, "is one file"),
        ("g_gv.bin", {"layout": "kcore", "max_degree": 4}, "not for kcore"),
        ("g_gv.bin", {"layout": "pagerank", "max_degree": 0}, "from 1 up"),
    ],
)
def test_choices_that_do_not_go_together(tmp_path, name, options, message):
    with pytest.raises(InputError, match=message):
        write_graph(Graph.from_edges(PAW), tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_no_file_is_replaced_unless_all_can_be(tmp_path):
    (tmp_path / "g_gv.bin").write_bytes(b"old")
    (tmp_path / "g_orig_nl.bin").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        write_graph(Graph.from_edges(PAW), tmp_path / "g_gv.bin", layout="pagerank")
    assert (tmp_path / "g_gv.bin").read_bytes() == b"old"
    assert len(list(tmp_path.iterdir())) == 2
