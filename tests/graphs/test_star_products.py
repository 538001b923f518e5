import functools

import numpy as np
import pytest
from scipy import sparse
from typer.testing import CliRunner

import updown
from updown.apps.ktruss.check import largest_k
from updown.cli.commands import app
from updown.graphs import generate, star_products
from updown.studies.papers.published import table


def by_scipy(leaves, loop):
    def star(count):
        matrix = np.zeros((count + 1, count + 1))
        matrix[0, 1:] = matrix[1:, 0] = matrix[loop, loop] = 1
        return sparse.csr_array(matrix)

    product = functools.reduce(sparse.kron, map(star, leaves)).toarray()
    np.fill_diagonal(product, 0)
    return product


@pytest.mark.parametrize(("ending", "loop"), [("B1k", 0), ("B2k", -1)])
@pytest.mark.parametrize("leaves", [(1,), (3, 4), (2, 5, 3), (4, 1, 2, 3)])
def test_a_product_is_scipys(leaves, ending, loop):
    name = "theory:" + "-".join([*map(str, leaves), ending])
    assert (updown.read_graph(name).to_scipy().toarray() == by_scipy(leaves, loop)).all()


def test_a_large_product_is_made_in_pieces(small_pieces, monkeypatch):
    monkeypatch.setattr(star_products, "_ARCS_A_PIECE", 100)
    graph = generate("theory:9-5-16-B1k", weights=True)
    assert ((graph.to_scipy().toarray() > 0) == by_scipy((9, 5, 16), 0)).all()
    assert graph.weighted


def test_all_ten_have_the_published_edges():
    published = {name: cells for name, cells in table("ktruss").items() if "Theory" in name}
    assert len(published) == 10
    for name, cells in published.items():
        assert star_products.parse(name.replace("Theory-", "theory:")).arcs // 2 == cells["edges"]


def test_one_has_the_published_edges_and_largest_k():
    graph = generate("theory:4-5-9-16-25-B2k")
    assert (graph.edges, largest_k(graph, 5)) == (1_582_861, 6)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("theory:", "as in theory:25-81-256-B1k"),
        ("theory:3-4", "then B1k or B2k"),
        ("theory:0-4-B1k", "leaves of each star"),
        ("theory:99999-99999-B1k", "more than"),
    ],
)
def test_a_wrong_name_is_refused(name, message):
    result = CliRunner().invoke(app, ["run", "triangles", name])
    assert isinstance(result.exception, updown.InputError | SystemExit)
    assert message in " ".join((result.stderr + str(result.exception)).split())


def test_it_has_no_edge_factor():
    with pytest.raises(updown.InputError, match="no edge factor"):
        generate("theory:3-B1k", edge_factor=2)
