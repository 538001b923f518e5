"""The Graph type, its conversions, transforms and generators."""

import subprocess
import sys

import networkx
import numpy as np
import pytest

from updown.errors import InputError
from updown.graphs import Graph, generate, read_graph
from updown.graphs.transforms import orient_by_degree


@pytest.mark.parametrize("kind", [networkx.Graph, networkx.DiGraph])
@pytest.mark.parametrize("spread", [1, 3, 10**14])
def test_from_edges_agrees_with_networkx(kind, spread):
    pairs = np.random.default_rng(3).integers(-300, 300, size=(40_000, 2)) * spread
    expected = kind(pairs.tolist())
    expected.remove_edges_from(list(networkx.selfloop_edges(expected)))
    graph = Graph.from_edges(pairs, directed=expected.is_directed())
    assert graph.edges == expected.number_of_edges()
    assert graph.labels.tolist() == sorted(expected)
    lists = np.split(graph.labels[graph.neighbors], graph.offsets[1:-1])
    assert [row.tolist() for row in lists] == [sorted(expected[v]) for v in sorted(expected)]


@pytest.mark.parametrize("seed", range(10))
def test_conversions_come_back(random_graph, contents, seed):
    graph = random_graph(seed)
    assert contents(Graph.from_networkx(graph.to_networkx())) == contents(graph)
    again = Graph.from_edges(graph.to_edges(), directed=graph.directed, labels=graph.labels)
    assert contents(again) == contents(graph)
    matrix = graph.to_scipy()
    assert (Graph.from_scipy(matrix, directed=graph.directed).to_scipy() != matrix).nnz == 0
    assert networkx.utils.graphs_equal(
        graph.undirected().to_networkx(), graph.to_networkx().to_undirected()
    )


def test_kinds_of_label():
    assert Graph.from_networkx(networkx.grid_2d_graph(1, 2)).labels.tolist() == ["(0, 0)", "(0, 1)"]
    assert Graph.from_edges(np.array([[2.0, 1.0]])).labels.dtype == np.int64
    assert Graph.from_edges(np.array([[1, 2**64 - 1]], np.uint64)).labels[1] == 2**64 - 1
    assert Graph.from_edges([(1, 2**63 + 1)]).labels.tolist() == [1, 2**63 + 1]
    assert Graph.from_edges([], labels=range(3)).degrees.tolist() == [0, 0, 0]
    assert Graph.from_edges([]).to_edges().shape == (0, 2)


@pytest.mark.parametrize(
    "pairs", [[(1, 2, 3)], ["ab"], [1, 2], np.zeros((2, 3)), [(1, "1")], [(1, None)], [(np.nan, 1)]]
)
def test_wrong_edges(pairs):
    with pytest.raises(InputError):
        Graph.from_edges(pairs)


def test_a_matrix_must_be_square():
    with pytest.raises(InputError, match="square"):
        Graph.from_scipy(np.ones((2, 3)))


def test_a_graph_cannot_be_changed():
    graph = Graph.from_edges([(1, 2)])
    with pytest.raises(ValueError, match="read-only"):
        graph.neighbors[0] = 0
    with pytest.raises(AttributeError):
        graph.directed = True


def test_importing_is_light():
    code = "import sys, updown.graphs; print({'scipy', 'networkx'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


@pytest.mark.parametrize("seed", range(10))
def test_orientation(random_graph, seed):
    graph = random_graph(seed)
    plain = graph.undirected().to_networkx()
    rank = {v: at for at, v in enumerate(sorted(plain, key=lambda v: -plain.degree[v]))}
    expected = [sorted(rank[w] for w in plain[v] if rank[w] < rank[v]) for v in rank]
    offsets, neighbors = orient_by_degree(graph)
    assert offsets.dtype == neighbors.dtype == np.int64
    assert [row.tolist() for row in np.split(neighbors, offsets[1:-1])] == expected


@pytest.mark.parametrize("model", ["rmat", "er", "forest-fire"])
def test_generators_are_seeded(contents, model):
    graph = read_graph(f"{model}:7")
    assert graph.labels.tolist() == list(range(128))
    assert contents(graph) == contents(generate(f"{model}:7", seed=1))
    assert contents(graph) != contents(generate(f"{model}:7", seed=2))
    assert contents(graph) == contents(generate(f"{model}:7", directed=True).undirected())
    assert generate(f"{model}:0").edges == 0


def test_rmat_quadrants():
    ends = generate("rmat:18", edge_factor=1, directed=True).to_edges() >> 17
    shares = np.bincount(2 * ends[:, 0] + ends[:, 1]) / len(ends)
    assert shares == pytest.approx([0.57, 0.19, 0.19, 0.05], abs=0.01)


def test_erdos_renyi_degrees_are_poisson():
    degrees = generate("er:13", edge_factor=4).degrees
    assert (degrees.mean(), degrees.var()) == pytest.approx((8, 8), rel=0.05)


def test_forest_fire_is_connected_clustered_and_skewed():
    graph = generate("forest-fire:11", directed=True)
    sources, targets = graph.to_edges().T
    assert (sources > targets).all()
    plain = graph.undirected()
    assert networkx.is_connected(plain.to_networkx())
    assert networkx.average_clustering(plain.to_networkx()) > 0.3
    assert plain.degrees.max() > 10 * plain.degrees.mean()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("rmat:x", {}, "not a generator"),
        ("er:31", {}, "from 0 to 30"),
        ("rmat:30", {"edge_factor": 10**6}, "GiB of disk.*rmat:[0-9]+ would fit"),
        ("er:4", {"seed": -1}, "seed"),
        ("forest-fire:4", {"edge_factor": 2}, "no edge factor"),
    ],
)
def test_generators_refuse(name, options, message):
    with pytest.raises(InputError, match=message):
        generate(name, **options)
