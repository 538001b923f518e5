"""A graph that is built in pieces, through files, equals one that is built in memory."""

import gzip
import io
import sys

import networkx as nx
import numpy as np
import pytest
from scipy import sparse, stats
from support import shrink_pieces

from updown import Graph, InputError, read_graph
from updown.bulk import pages, progress
from updown.graphs import draws, generate, rearranging, transforms, write_graph
from updown.graphs.pieces import Pieces


def arrays(graph):
    return [each.tolist() for each in (graph.offsets, graph.neighbors, graph.labels)]


def both_ways(monkeypatch, make):
    whole = make()
    shrink_pieces(monkeypatch.setattr)
    return whole, make()


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("name", ["graph500:9", "rmat:9", "er:9", "graph500:0", "er:1"])
def test_a_generator(name, directed, graph_cache, monkeypatch):
    whole, pieced = both_ways(monkeypatch, lambda: generate(name, seed=3, directed=directed))
    assert arrays(whole) == arrays(pieced)
    assert pages.is_mapped(pieced.offsets) or name.endswith(":0")


@pytest.mark.parametrize("seed", range(8))
def test_sorting_agrees_with_scipy_however_skewed_the_arcs_are(seed, small_pieces):
    random = np.random.default_rng(seed)
    vertices, count = int(random.integers(2, 5000)), int(random.integers(1, 20_000))
    ends = (vertices * random.random((count, 2)) ** random.choice([1, 4, 200], 2)).astype(np.int32)
    offsets, neighbors = rearranging.from_ends("arcs", ends.ravel(), vertices, directed=True)
    proper = ends[ends[:, 0] != ends[:, 1]]
    matrix = sparse.csr_array((np.ones(len(proper)), proper.T), shape=(vertices, vertices))
    assert (offsets.tolist(), neighbors.tolist()) == (
        matrix.indptr.tolist(),
        matrix.indices.tolist(),
    )
    back = rearranging.transposed(Pieces(offsets, neighbors))
    assert back[1].tolist() == matrix.tocsc().indices.tolist()


@pytest.mark.parametrize("directed", [False, True])
def test_sorting_in_memory_on_several_threads_agrees_with_scipy(directed, monkeypatch):
    monkeypatch.setattr(pages, "PIECE", 256)
    monkeypatch.setattr("updown.graphs.sorting._LEAST_RUN", 700)
    monkeypatch.setattr("updown.graphs.sorting.core_count", lambda: 6)
    ends = np.random.default_rng(1).integers(60, size=(3000, 2), dtype=np.int32)
    ends[500:900] = 7  # Whole pieces of loops.
    offsets, neighbors = rearranging.from_ends("it", ends.reshape(-1), 64, directed=directed)
    proper = ends[ends[:, 0] != ends[:, 1]]
    expected = sparse.coo_array((np.ones(len(proper)), proper.T), (64, 64)).tocsr()
    expected = expected if directed else expected + expected.T
    assert (offsets.tolist(), neighbors.tolist()) == (
        expected.indptr.tolist(),
        expected.indices.tolist(),
    )


@pytest.mark.parametrize("directed", [False, True])
def test_the_transforms(directed, graph_cache, monkeypatch):
    graph = generate("rmat:9", directed=directed)

    def transformed():
        made = [*transforms.orient_by_degree(graph), *transforms.renumber_by_degree(graph)]
        made += [*transforms.split_vertices(graph, 5), transforms.in_degrees(graph)]
        return (
            [each.tolist() for each in made],
            arrays(graph.undirected()),
            arrays(graph.shuffled()),
        )

    whole, pieced = both_ways(monkeypatch, transformed)
    assert whole == pieced


def test_graph500_has_the_quadrants_of_its_specification(monkeypatch):
    monkeypatch.setattr(draws, "_permute", lambda vertices, seed, scale: vertices % (1 << scale))
    count = 200_000
    sources, targets = draws.graph500(1, 10, count, slice(0, count))
    chances = np.array([0.57, 0.19, 0.19, 0.05])
    for low, high in [(0, 1), (2, 3), (4, 9)]:  # Within a draw, and between draws.
        first, second = ((sources >> bit & 1) * 2 + (targets >> bit & 1) for bit in (low, high))
        found = np.bincount(4 * first + second, minlength=16)
        assert stats.chisquare(found, count * np.outer(chances, chances).ravel()).pvalue > 1e-4


@pytest.mark.parametrize("scale", range(13))
def test_graph500_permutes_its_vertices(scale):
    numbers = draws._permute(np.arange(1 << scale, dtype=np.uint32), scale, scale)
    assert sorted(numbers.tolist()) == list(range(1 << scale))


def test_graph500_has_the_published_size_and_scattered_hubs():
    """The Graph Challenge's graph500-scale18-ef16 has 3,800,348 edges on 174,147 vertices."""
    graph = generate("graph500:18")
    assert graph.edges == pytest.approx(3_800_348, rel=0.003)
    assert np.count_nonzero(graph.degrees) == pytest.approx(174_147, rel=0.005)
    by_page = graph.degrees.reshape(-1, 1024).sum(axis=1)
    assert by_page.max() < 3 * by_page.mean()


REFERENCE = nx.gnm_random_graph(300, 2000, seed=5)
PAIRS = list(REFERENCE.edges)
LISTS = [sorted(REFERENCE[v]) for v in range(300)]
STARTS = np.cumsum([0, *map(len, LISTS)])[:-1]


def rows(form, pairs=PAIRS):
    return "".join(form(u, v) + "\n" for u, v in pairs)


def lists(form):
    return "".join(" ".join(map(str, form(v))) + "\n" for v in range(300))


FILES = {
    "dense.txt": rows(lambda u, v: f"{u} {v}", PAIRS * 2),
    "sparse.txt": rows(lambda u, v: f"{u * 9973} {v * 9973}"),
    "wide.txt": rows(lambda u, v: f"{u} {v}") + f"1 {1 << 40}\n",
    "named.csv": "source,target\n" + rows(lambda u, v: f"n{u},n{v}"),
    "square.mtx": "%%MatrixMarket matrix coordinate pattern general\n300 300 2000\n"
    + rows(lambda u, v: f"{u + 1} {v + 1}"),
    "wide.mtx": "%%MatrixMarket matrix coordinate pattern general\n300 400 2000\n"
    + rows(lambda u, v: f"{u + 1} {v + 1}"),
    "out.two": "% bip unweighted\n% 2000 310 320\n" + rows(lambda u, v: f"{u + 1} {v + 1}"),
    "roads.gr": "p sp 300 2000\n" + rows(lambda u, v: f"a {u + 1} {v + 1} 1"),
    "mesh.graph": "300 2000\n" + lists(lambda v: [u + 1 for u in LISTS[v]]),
    "lists.adjlist": lists(lambda v: [v, *LISTS[v]]),
    "named.adjlist": lists(lambda v: [f"n{u}" for u in [v, *LISTS[v]]]),
    "ligra.txt": "AdjacencyGraph\n300\n4000\n"
    + "".join(f"{each}\n" for each in [*STARTS, *np.concatenate(LISTS)]),
}


@pytest.mark.parametrize("name", FILES)
def test_a_reader(name, read, graph_cache, monkeypatch):
    options = {"format": "adjacency"} if name.endswith("adjlist") else {}
    whole, pieced = both_ways(monkeypatch, lambda: (read(FILES[name], name, **options), read.notes))
    assert (arrays(whole[0]), whole[1]) == (arrays(pieced[0]), pieced[1])
    assert whole[0].edges in (2000, 2001) and pages.is_mapped(pieced[0].neighbors)
    assert [each.name for each in graph_cache.iterdir()] == ["lock"]


def test_standard_input_waits_on_disk(small_pieces, monkeypatch):
    packed = gzip.compress(FILES["dense.txt"].encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert arrays(read_graph("-")) == arrays(Graph.from_networkx(REFERENCE))


@pytest.mark.parametrize("name", ["g.udg", "g.udg.gz", "g.mtx", "g.csv"])
def test_a_writer(name, tmp_path, graph_cache, monkeypatch):
    graph, path = Graph.from_networkx(REFERENCE), tmp_path / name
    whole, pieced = both_ways(monkeypatch, lambda: write_graph(graph, path) or path.read_bytes())
    assert whole == pieced
    assert arrays(read_graph(path))[:2] == arrays(graph)[:2]


@pytest.mark.parametrize("place", [0, 255, 256, 3999])
def test_a_stored_graph_is_verified_in_every_piece(place, tmp_path, small_pieces):
    graph = Graph.from_networkx(REFERENCE)
    neighbors = graph.neighbors.copy()
    neighbors[place] ^= 1
    write_graph(Graph(graph.offsets, neighbors, graph.labels, False), tmp_path / "g.udg")
    with pytest.raises(InputError, match="not those of a simple graph"):
        _ = read_graph(tmp_path / "g.udg").neighbors


def test_progress_is_reported_to_its_end(small_pieces):
    reached = {}
    with progress.listening(lambda activity, *steps: reached.update({activity: steps})):
        generate("graph500:9")
    for activity in ("generating graph500:9", "sorting"):
        done, total = reached[activity]
        assert done == total > 1
