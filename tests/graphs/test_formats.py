"""The formats that declare their size, beside SciPy's and NetworkX's writers."""

import io

import networkx
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from updown.errors import InputError
from updown.graphs import Graph, read_graph

BANNER = "%%MatrixMarket matrix coordinate pattern general\n"


@pytest.mark.parametrize(
    ("field", "symmetry", "mirror"),
    [
        ("real", "general", 0),
        ("pattern", "symmetric", 1),
        ("integer", "skew-symmetric", -1),
        ("complex", "hermitian", 1),
    ],
)
def test_matrix_market_from_scipy(read, field, symmetry, mirror):
    matrix = (scipy.sparse.random(60, 60, 0.05, random_state=1) * 99).ceil()
    matrix = matrix.astype({"integer": int, "complex": complex}.get(field, float))
    matrix = matrix + mirror * matrix.T
    stream = io.BytesIO()
    scipy.io.mmwrite(stream, matrix, field=field, symmetry=symmetry)
    assert f"coordinate {field} {symmetry}".encode() in stream.getvalue()
    expected = (matrix.toarray() != 0) & ~np.eye(60, dtype=bool)
    assert np.array_equal(read(stream.getvalue(), directed=True).to_scipy().toarray(), expected)


@pytest.mark.parametrize("relabel", [int, "v{}".format])
@pytest.mark.parametrize(
    ("write", "name"), [(networkx.write_adjlist, "g.adjlist"), (networkx.write_edgelist, "g.txt")]
)
def test_files_from_networkx(tmp_path, contents, write, name, relabel):
    graph = networkx.relabel_nodes(networkx.karate_club_graph(), relabel)
    write(graph, tmp_path / name)
    assert contents(read_graph(tmp_path / name)) == contents(Graph.from_networkx(graph))


@pytest.mark.parametrize(
    "content",
    [
        BANNER + "% 4 4 2\n1 2\n2 3\n",
        BANNER.replace("pattern", "integer") + "% 4 4 2\n1 2 7\n2 3 7\n",
        "A title\n" + BANNER.upper() + "4 4 2\n1 2\n2 3.0\n",
        "4 4 2\n1 2\n2 3\n",
        "4 2\n2\n1 3\n2\n\n\n\n",
        "4 2\n2\n1 3\n2\n",
        "4 2 1\n2 9\n% comment\n1 9 3 9\n2 9\n\n",
        "4 2 111 2\n1 5 5 2 9\n1 5 5 1 9 3 9\n1 5 5 2 9\n1 5 5\n",
        "c hello\np edge 4 2\nn 1 5\ne 1 2\nc more\ne 2 3\n",
        "p col 4 2\nd 2 L2\nv 1 0.5 0.5\nx SEED 7\ne 1 2\ne 2 3\n",
        "p max 4 2\nn 1 s\nn 3 t\na 1 2 8\na 2 3 8\n",
        "p min 4 2\nn 1 5\nn 3 -5\na 1 2 0 8 1\na 2 3 0 8 1\n",
        BANNER.replace("pattern", "real") + "\n 4 4 2\n1 2 1.5D+00\n\n2 3 -.25d-3\n",
        "% sym unweighted\n% 2 4 4\n1 2\n2 3\n",
        "p edge 4 4\ne 1 2\ne 2 3\n",
        "p sp 4 2\na 1 2 8\na 3 2 8\n",
        "1 2\n2 1 3\n3 2\n4\n",
        "1: 2\n2: 1, 3\n4:\n",
    ],
)
def test_a_path_and_a_lone_vertex(read, contents, content):
    assert contents(read(content)) == (False, [1, 2, 3, 4], [[1, 2], [2, 3]])


@pytest.mark.parametrize("top", ["AdjacencyGraph", "WeightedAdjacencyGraph"])
def test_ligra(read, contents, top):
    weights = " 5 -5" * top.startswith("W")
    graph = read(top + f" 4 2 0 1 1 2 1 1{weights} ".replace(" ", "\n"), directed=True)
    assert contents(graph) == (True, [0, 1, 2, 3], [[0, 1], [2, 1]])


def test_formats_that_span_blocks(read):
    size = 50_000
    ring = Graph.from_edges([(v, (v + 1) % size) for v in range(size)])
    lists = ring.neighbors.reshape(-1, 2).tolist()
    metis = f"{size} {size}\n" + "".join(f"{a + 1} {b + 1}\n" for a, b in lists)
    numbers = [size, 2 * size, *ring.offsets[:-1].tolist(), *ring.neighbors.tolist()]
    ligra = "AdjacencyGraph\n" + "".join(f"{number}\n" for number in numbers)
    for content in (metis, ligra):
        assert np.array_equal(read(content).neighbors, ring.neighbors)


def test_metis_that_could_be_an_edge_list_is_said(read):
    square = "4 4\n2 4\n1 3\n2 4\n1 3\n"
    assert read(square).edges == 4
    assert read.noted("line 1: guessed METIS")
    assert read(square, format="edgelist", header=False).edges == 2


def test_a_rectangular_matrix_is_bipartite(read):
    graph = read(BANNER + "1 2 1\n1 1\n")
    assert graph.labels.tolist() == ["column:1", "column:2", "row:1"]
    assert graph.to_edges().tolist() == [["column:1", "row:1"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (BANNER, "size line .* is missing"),
        (BANNER + "1 2\n", "line 2: expected rows, columns and entries"),
        (BANNER + "3 3 1\n1 2\n2 3\n", "declares 1 entries, but the file has 2"),
        (BANNER + "3 3 1\n1 4\n", "line 3: index 4 exceeds the declared size of 3"),
        (BANNER + "2 5 1\n3 1\n", "line 3: index 3 exceeds the declared size of 2"),
        (BANNER + "3 3 1\n1 2.5\n", "line 3: '2.5' is not a 64-bit integer"),
        (BANNER + "30 30 2\n1 2 0.5\n2 1", "line 4: found 2 fields"),
        (BANNER + "400000000 400000000 1\n1 2\n", "line 2: 400,000,000 vertices .* too many"),
        (BANNER + "9 9 99999999999999\n1 2\n", "declares 99,999,999,999,999 entries"),
        (BANNER + "90000000 90000000 9000000\n1 2\n", "declares 9,000,000 entries"),
        (BANNER.replace("matrix", "vector") + "1 1\n5\n", "not a vector"),
        ("2000000000 1\n2\n1\n", "declares 2,000,000,000 vertices, but the file has 2"),
        ("3 2\n2\n1 3\n", "declares 3 vertices"),
        ("3 1\n2\n3\n\n", "line 2: vertex 1 lists 2, but 2 does not list 1"),
        ("2 1\n\n2\n1\n", "line 4: one line more"),
        ("2 1 1\n2\n1 5\n", "line 2: a neighbour lacks its weight"),
        ("p sp 3 2\na 1 2 5\n", "line 1: declares 2 edges, but the file has 1"),
        ("p edge 3 1\nq 1 2\n", "line 2: expected a, e, n or c"),
        ("p edge 900000000 1\ne 1 2\n", "too many"),
        ("AdjacencyGraph\n2\n2\n0\n1\n1\n", "declares 6 numbers, but the file has 5"),
        ("AdjacencyGraph\n2\n1\n0\n2\n1\n", "line 5: offset 2"),
        ("AdjacencyGraph\n99999999999\n1\n", "exceed the limit"),
    ],
)
def test_inconsistent_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "broken.graph")


def test_graphalytics(read, contents):
    with pytest.raises(InputError, match="side by side"):
        read("5\n7\n90\n", "g.v")
    assert contents(read("7 5 0.5\n", "g.e", directed=True)) == (True, [5, 7, 90], [[7, 5]])
    with pytest.raises(InputError, match=r"g.e, line 2: vertex 6 is not in .*g.v"):
        read("7 5\n5 6\n", "g.e")


def test_graphalytics_properties(read):
    read.put("5\n7\n90\n", "g.v")
    other = "graph.other.directed = true\n"
    read.put(f"# Notes\ngraph.g.directed = false\ngraph.g.meta.edges: 2\n{other}", "g.properties")
    assert read.edges("5 7\n", "g.e", directed=True) == [(5, 7), (7, 5)]
    assert read.noted("g.properties, line 3: declares 2 edges, but there are 1")
    read.put(other, "g.properties")
    assert read.edges("5 7\n", "g.e", directed=True) == [(5, 7)]
    with pytest.raises(InputError, match=r"pass its \.v or \.e file"):
        read("graph.renamed.directed = maybe\n", "g.properties")
    with pytest.raises(InputError, match=r"g\.properties, line 1: expected true or false"):
        read("5 7\n", "g.e")


@pytest.mark.parametrize("low", [3, (1 << 64) - 2])
def test_graphalytics_ids_are_unsigned(read, low):
    top = (1 << 64) - 1
    read.put(f"{low}\n{top}\n", "g.v")
    assert read.edges(f"{low} {top}\n", "g.e") == [(low, top)]
    with pytest.raises(InputError, match="line 1: vertex 4 is not in"):
        read("4 4\n", "g.e")
    with pytest.raises(InputError, match="not a 64-bit integer"):
        read(f"{low} {top + 1}\n", "g.e")


def words(*values):
    return np.array(values, "<i8").tobytes()


def test_the_authors_pair(read, contents):
    read.put(words(3, 2, 0, 77, 0, 1, 77, 1, 2, 77), "g_gv.bin")
    graph = read(words(3, 1, 2, 0), "g_nl.bin", directed=True)
    assert contents(graph) == (True, [0, 1, 2], [[0, 1], [0, 2], [2, 0]])
    for neighbors, message in [
        (words(1 << 60, 1), "but the file has 16"),
        (words(2, 1, 2), "do not sum to the 2 neighbours"),
        (words(3, 1, 9, 0), "word 2: 9 is no ID"),
    ]:
        with pytest.raises(InputError, match=message):
            read(neighbors, "g_nl.bin")
    with pytest.raises(InputError, match="side by side"):
        read(words(0), "alone_gv.bin")


def test_adjacency_lists_with_colons_may_have_names(read):
    assert read.edges("ash: elm fir\nelm: fir oak\n") == [
        ("ash", "elm"),
        ("ash", "fir"),
        ("elm", "fir"),
        ("elm", "oak"),
    ]


def test_a_comment_may_follow_an_adjacency_list(read, contents):
    lists = ["ash elm fir # two trees", "oak yew #"]
    expected = Graph.from_networkx(networkx.parse_adjlist(lists))
    assert contents(read("\n".join(lists), "g.adjlist")) == contents(expected)
    assert read.edges('a #tag "b # c"', "g.adjlist") == [("#tag", "a"), ("a", "b # c")]


def test_the_size_of_a_rectangular_matrix_without_a_banner_is_no_edge(read):
    edges = read.edges("3 4 2\n1 2 1\n3 1 1\n", "ratings.mtx")
    assert edges == [("column:1", "row:3"), ("column:2", "row:1")]
    assert read.noted("guessed Matrix Market")


def test_dimacs_with_both_arcs_and_edges_gets_a_note(read):
    read("p edge 3 2\ne 1 2\na 2 3\n")
    assert read.noted("both arcs (a) and edges (e)")
