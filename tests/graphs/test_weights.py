"""Weights come back from whatever NetworkX, pandas, SciPy and NumPy write."""

import json
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import io, sparse
from support import shrink_pieces

from updown.errors import InputError
from updown.graphs import Graph, generate, read_graph, transforms, write_graph


def weighted_edges(graph):
    pairs = zip(graph.to_edges().tolist(), graph.edge_weights().tolist(), strict=True)
    return {(source, target): weight for (source, target), weight in pairs}


def of_networkx(graph):
    order = tuple if graph.is_directed() else sorted
    return {tuple(order(ends)): weight for *ends, weight in graph.edges(data="weight")}


def random_networkx(seed, named):
    random = np.random.default_rng(seed)
    size = int(random.integers(6, 30))
    graph = nx.gnm_random_graph(size, 2 * size, seed=seed, directed=bool(seed % 2))
    nx.add_cycle(graph, range(size))
    draw = [
        lambda: float(random.random()),
        lambda: int(random.integers(2, 100)),
        lambda: float(random.normal() * 10.0 ** random.integers(-9, 9)),
    ][seed % 3]
    for *_, data in graph.edges(data=True):
        data["weight"] = draw()
    return nx.relabel_nodes(graph, lambda vertex: f"v{vertex}") if named else graph


def frame(graph):
    return nx.to_pandas_edgelist(graph)


def matrix(graph):
    return nx.to_scipy_sparse_array(graph, nodelist=range(len(graph)))


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def as_npz(graph, path):
    table = frame(graph)
    np.savez(path, edge_index=table[["source", "target"]].T, edge_weight=table["weight"])


WRITERS = {
    "edgelist": nx.write_edgelist,
    "comma.edgelist": lambda graph, path: nx.write_edgelist(graph, path, delimiter=","),
    "weighted.edgelist": nx.write_weighted_edgelist,
    "graphml": nx.write_graphml_xml,
    "graphml.gz": nx.write_graphml_xml,
    "gml": nx.write_gml,
    "net": nx.write_pajek,
    "json": as_json(lambda graph: nx.node_link_data(graph, edges="edges")),
    "adjacency.json": as_json(nx.adjacency_data),
    "cytoscape.json": as_json(nx.cytoscape_data),
    "csv": lambda graph, path: frame(graph).to_csv(path),
    "german.csv": lambda graph, path: frame(graph).to_csv(path, sep=";", decimal=",", index=False),
    "tsv": lambda graph, path: frame(graph).to_csv(path, sep="\t", index=False, header=False),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "parquet": lambda graph, path: frame(graph).sample(frac=1, random_state=1).to_parquet(path),
    "xlsx": lambda graph, path: frame(graph).to_excel(path),
    "matrix.xlsx": lambda graph, path: nx.to_pandas_adjacency(graph).to_excel(path),
    **{
        f"ours.{suffix}": lambda graph, path: write_graph(Graph.from_networkx(graph), path)
        for suffix in ("udg", "csv", "txt")
    },
}
NUMBERED_WRITERS = {
    "mtx": lambda graph, path: io.mmwrite(path, matrix(graph), precision=17),
    "dense.mtx": lambda graph, path: io.mmwrite(path, matrix(graph).toarray(), precision=17),
    "ours.mtx": lambda graph, path: write_graph(
        Graph.from_scipy(matrix(graph), directed=graph.is_directed()), path
    ),
    "npz": lambda graph, path: sparse.save_npz(path, matrix(graph)),
    "npy": lambda graph, path: np.save(path, matrix(graph).toarray()),
    "rows.npy": lambda graph, path: np.save(path, frame(graph).to_numpy()),
    "index.npz": as_npz,
    "matrix.txt": lambda graph, path: np.savetxt(path, matrix(graph).toarray()),
    "index.txt": lambda graph, path: np.savetxt(path, frame(graph).to_numpy().T),
}


@pytest.mark.parametrize("name", WRITERS | NUMBERED_WRITERS)
def test_what_other_libraries_write_comes_back(tmp_path, name):
    for seed in range(12):
        graph = random_networkx(seed, named=seed >= 6 and name in WRITERS)
        path = tmp_path / f"graph.{name}"
        (WRITERS | NUMBERED_WRITERS)[name](graph, path)
        if name.endswith("mtx"):
            graph = nx.relabel_nodes(graph, lambda vertex: vertex + 1)
        found = weighted_edges(read_graph(path, directed=graph.is_directed()))
        # A workbook keeps 16 digits.
        assert found == pytest.approx(of_networkx(graph), rel=1e-15 * name.endswith("xlsx"), abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_conversions_and_transforms_keep_each_weight(seed, monkeypatch):
    if seed >= 3:
        shrink_pieces(monkeypatch.setattr)
    original = random_networkx(seed, named=False)
    expected, graph = of_networkx(original), Graph.from_networkx(original)
    assert weighted_edges(pickle.loads(pickle.dumps(graph))) == expected
    for each in (graph, graph.shuffled(seed)):
        assert of_networkx(each.to_networkx(weights=True)) == expected
        assert (
            weighted_edges(Graph.from_pandas(each.to_pandas(), directed=graph.directed)) == expected
        )
    assert (graph.to_scipy(weights=True) != matrix(original)).nnz == 0
    assert set(graph.to_scipy().data) == {1}
    assert not nx.get_edge_attributes(graph.to_networkx(), "weight")


def test_lists_by_degree_get_their_weights():
    graph = generate("er:6", weights=True)
    table, order = graph.to_scipy(weights=True).toarray(), transforms.by_falling_degree(graph)
    for offsets, neighbors in (
        transforms.orient_by_degree(graph),
        transforms.renumber_by_degree(graph),
    ):
        sources = np.repeat(order, np.diff(offsets))
        weights = transforms.weights_by_degree(graph, offsets, neighbors)
        assert np.array_equal(weights, table[sources, order[neighbors]])


@pytest.mark.parametrize("name", ["graph500:9", "rmat:9", "er:9", "forest-fire:9"])
def test_generated_weights_are_uniform_and_change_no_edge(name, monkeypatch):
    graph = generate(name, weights=True)
    assert np.array_equal(graph.neighbors, generate(name).neighbors)
    assert not generate(name).weighted
    table = graph.to_scipy(weights=True)
    assert (table != table.T).nnz == 0
    assert 0 < graph.weights.min() < graph.weights.max() <= 1
    assert np.quantile(graph.weights, [0.25, 0.5, 0.75]) == pytest.approx(
        [0.25, 0.5, 0.75], abs=0.05
    )
    shrink_pieces(monkeypatch.setattr)
    assert np.array_equal(generate(name, weights=True).weights, graph.weights)


@pytest.mark.parametrize("in_pieces", [False, True])
@pytest.mark.parametrize("rule", [None, "min", "max", "sum", "first", "last"])
def test_repeated_edges_agree_with_pandas(read, monkeypatch, rule, in_pieces):
    if in_pieces:
        shrink_pieces(monkeypatch.setattr)
    rows = np.random.default_rng(3).integers(1, 20, size=(2000, 3))
    graph = read("".join(f"{a} {b} {w}\n" for a, b, w in rows), repeated_weights=rule)
    table = pd.DataFrame({"a": rows[:, :2].min(1), "b": rows[:, :2].max(1), "w": rows[:, 2]})
    expected = table[table.a != table.b].groupby(["a", "b"]).w.agg(rule or "min").to_dict()
    assert weighted_edges(graph) == expected
    assert (graph.to_scipy(weights=True) != graph.to_scipy(weights=True).T).nnz == 0
    assert read.noted("have different weights") == (rule is None)


def test_opposite_arcs_keep_the_lesser_weight():
    graph = Graph.from_edges([(1, 2), (2, 1)], directed=True, weights=[5, 3]).undirected()
    with pytest.warns(UserWarning, match="'1' to '2', have different weights"):
        assert graph.weights.tolist() == [3, 3]


@pytest.mark.parametrize(
    "content",
    [
        "3 2 1\n2 5\n1 5 3 7\n2 7\n",
        "p sp 3 2\na 1 2 5\na 2 3 7\n",
        "WeightedAdjacencyGraph\n3\n2\n0\n1\n2\n1\n2\n5\n7\n",
        "% sym posweighted\n1 2 5 1300000000\n2 3 7 1300000001\n",
        "%%MatrixMarket matrix coordinate complex hermitian\n3 3 2\n2 1 5 1\n3 2 7 0\n",
        'graph { edge [weight=5]; a -- b; b -- c [color=red, weight="7"] }',
        "1 2 {'weight': np.float64(5.0)}\n2 3 {'old weight': 1, 'weight': 7}\n",
        ":START_ID,cost:float,:END_ID\n1,5,2\n2,7,3\n",
    ],
)
def test_weights_in_other_formats(read, content):
    assert read(content).edge_weights().tolist() == [5, 7]
    assert not read(content, weights=False).weighted


@pytest.mark.parametrize(
    "content",
    [
        "1 2 1300000000\n2 3 1300000001\n",
        "from,to,year\n1,2,2001\n",
        "1 2 {}\n",
        "% sym unweighted\n1 2 1\n",
    ],
)
def test_what_is_no_weight(read, content):
    assert read(content).weights is None


@pytest.mark.parametrize("labels", ["123", "abc"])
@pytest.mark.parametrize(
    ("cell", "cause"),
    [("", "is missing"), ("NA", "'NA' is not a finite"), ("inf", "'inf' is"), ("1e999", "'1e999'")],
)
def test_a_bad_weight_is_an_error_only_where_it_is_used(read, labels, cell, cause):
    a, b, c = labels
    graph = read(f"source,target,weight\n{a},{b},1.5\n{b},{c},{cell}\n")
    assert (graph.edges, graph.weighted, read.noted("will refuse")) == (2, False, True)
    with pytest.raises(InputError, match=f"graph.txt, line 3: the weight {cause}"):
        _ = graph.shuffled().weights


def test_a_column_can_be_chosen(read):
    content = "from,to,weight,km\n1,2,5,9\n"
    assert [read(content, weight_column=each).weights[0] for each in ("KM", 4, 3)] == [9, 9, 5]
    with pytest.raises(InputError, match="no column 'miles'"):
        read(content, weight_column="miles")
    with pytest.raises(InputError, match="has no weights under 'km'"):
        read("1 2 {'weight': 3}\n", weight_column="km")


def test_a_comma_that_may_mark_thousands_is_not_guessed(read):
    with pytest.raises(InputError, match="'1,250' is not a finite number"):
        _ = read("1\t2\t1,250\n2\t3\t900\n").weights


def test_the_binary_form_has_version_2_only_for_weights(tmp_path):
    for weights in (False, True):
        write_graph(generate("er:5", weights=weights), tmp_path / "graph.udg")
        assert (tmp_path / "graph.udg").read_bytes()[8] == 1 + weights
    stored = read_graph(Path(__file__).parent / "data" / "weighted_version_2.udg")
    assert weighted_edges(stored) == {("ash", "elm"): 2.5, ("elm", "fir"): -1.0}
