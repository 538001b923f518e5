"""A file that declares direction does not lose it silently."""

import networkx
import pytest

NOTE = "dropped the direction of the edges, which --directed keeps"
OPENINGS = {
    "snap": "# Directed graph (each unordered pair of nodes is saved once): g.txt\n",
    "konect": "% asym unweighted\n",
    "mtx": "%%MatrixMarket matrix coordinate pattern general\n3 3 {count}\n",
    "dimacs": "p max 3 {count}\n",
}


@pytest.mark.parametrize("kind", OPENINGS)
@pytest.mark.parametrize(
    "arcs",
    [
        [(1, 2), (2, 3)],
        [(1, 2), (2, 1), (3, 3)],
        [(1, 2), (2, 1), (2, 3), (3, 2)],
        [(1, 2), (2, 1), (2, 3), (2, 3)],
    ],
)
def test_a_note_tells_when_direction_is_lost(read, kind, arcs):
    rows = "".join(f"{'a ' * (kind == 'dimacs')}{tail} {head}\n" for tail, head in arcs)
    content, graph = OPENINGS[kind].format(count=len(arcs)) + rows, networkx.DiGraph(arcs)
    assert not read(content).directed
    assert read.noted(NOTE) == (graph.edges != graph.reverse().edges)
    assert read(content, directed=True).directed
    assert not read.noted(NOTE)


@pytest.mark.parametrize("opening", ["", "# Undirected graph\n", "% sym\n", "% bip\n"])
def test_other_files_get_no_such_note(read, opening):
    read(f"{opening}1 2\n2 3\n")
    assert not read.noted(NOTE)


@pytest.mark.parametrize("declared", ["true", "false"])
def test_graphalytics_declares_it_in_its_properties(read, declared):
    read.put("1\n2\n", "g.v")
    read.put(f"graph.g.directed = {declared}\n", "g.properties")
    read("1 2\n", "g.e")
    assert read.noted(NOTE) == (declared == "true")
