"""What the opening comments of an edge list declare."""

import random

import networkx
import pytest

from updown.errors import InputError
from updown.graphs import Graph, read_graph, write_graph


@pytest.mark.parametrize(
    ("opening", "arcs"),
    [
        ("# Undirected graph (each unordered pair of nodes is saved once): g.txt", 2),
        ("# Undirected graph: g.txt", 2),
        # The collaboration networks say this, and list both arcs themselves.
        ("# Directed graph (each unordered pair of nodes is saved once): g.txt", 1),
        ("# Undirected graphs are in another folder", 1),
        ("% bip unweighted", 2),
    ],
)
def test_declared_direction(read, opening, arcs):
    assert read(f"{opening}\n1\t2\n", directed=True).edges == arcs


@pytest.mark.parametrize(("directed", "arcs"), [(True, [[1, 2]]), (False, [[1, 2], [2, 1]])])
def test_a_written_edge_list_declares_its_direction(tmp_path, directed, arcs):
    write_graph(Graph.from_edges([(1, 2)], directed=directed), tmp_path / "g.txt")
    assert read_graph(tmp_path / "g.txt", directed=True).to_edges().tolist() == arcs


def test_the_nodes_of_a_snap_network_are_not_taken_for_edges(read):
    nodes, edges = "#NODES\tNId\tInt:age\n1\t30\n2\t41\n#END\n", "1\t2\n#END\n"
    with pytest.raises(InputError, match="lines below #EDGES"):
        read(f"# Nodes: 2 Edges: 1\n{nodes}#EDGES\tSrcNId\tDstNId\n{edges}")
    assert read.edges(edges) == [(1, 2)]


def test_konect_counts_vertices_without_an_edge(read, contents):
    assert contents(read("% asym positive\n% 1 4 4\n3 2\n")) == (False, [1, 2, 3, 4], [[2, 3]])
    labels = ["left:1", "left:2", "right:1", "right:2", "right:3"]
    assert contents(read("% bip\n% 1 2 3\n2 3\n")) == (False, labels, [["left:2", "right:3"]])


def test_konect_counts_that_do_not_fit_add_no_vertices(read):
    assert read("% sym\n% 1 4 4\n0 2\n").labels.tolist() == [0, 2]
    assert read.noted("line 2: the labels do not lie in 1 to 4")
    assert read("% sym\n% 9 4 4\n1 2\n", format="edgelist").vertices == 2


@pytest.mark.parametrize("kind", ["sym", "asym", "bip"])
@pytest.mark.parametrize("row", ["{} {} {:+} {}\n", "{}\t{}\t{} {}\n", "{},{},{:.1f},{}\n"])
def test_a_dynamic_network_is_its_final_state(read, contents, kind, row):
    chance, content = random.Random(kind + row), f"% {kind} dynamic\n"
    state = networkx.MultiDiGraph() if kind == "asym" else networkx.MultiGraph()
    for time in range(200):
        pair = chance.sample(range(1, 7), 2)
        ends = (f"left:{pair[0]}", f"right:{pair[1]}") if kind == "bip" else pair
        change = -1 if state.has_edge(*ends) and chance.random() < 0.8 else 1
        (state.add_edge if change == 1 else state.remove_edge)(*ends)
        content += row.format(*pair, change, time)
    assert contents(read(content, directed=kind == "asym")) == contents(Graph.from_networkx(state))
    assert read.noted("final state")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("% asym dynamic\n1 2 +1\n2 3\n", r"line 3: found 2 fields, but expected \+1 or -1"),
        ("% asym dynamic\n1 2 +1\n2 3 -2\n", r"line 3: found '-2', but expected \+1 or -1"),
        ("% asym dynamic\n1 2 +1\n2 3 -\n", "line 3: '-' is not a 64-bit integer"),
        ("% sym\n% 1 900000000 900000000\n1 2\n", "line 2: .* too many"),
    ],
)
def test_inconsistent_konect_files(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)
