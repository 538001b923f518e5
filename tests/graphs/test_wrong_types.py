"""An argument of the wrong type is answered with what to pass."""

import io

import networkx
import numpy as np
import pytest

from updown.errors import InputError
from updown.graphs import Graph, read_graph, write_graph
from updown.graphs.results import write_edge_results, write_vertex_results

EDGE = Graph.from_edges([(1, 2)])


@pytest.mark.parametrize(
    ("source", "advice"),
    [
        (networkx.DiGraph([(1, 2)]), "not DiGraph; .*Graph.from_networkx"),
        (io.StringIO("1 2\n"), "pass the file's path"),
        (b"g.txt", "as str or Path"),
        (np.array([[1, 2]]), "Graph.from_edges"),
        (EDGE.to_scipy(), "Graph.from_scipy"),
        (EDGE, "a Graph already"),
    ],
)
def test_read_graph_takes_a_name(source, advice):
    with pytest.raises(InputError, match=advice):
        read_graph(source)


@pytest.mark.parametrize("write", [write_vertex_results, write_edge_results])
def test_result_columns_have_names(tmp_path, write):
    with pytest.raises(InputError, match=r"as in \{'score': values\}, not ndarray"):
        write(tmp_path / "o.csv", EDGE, EDGE.degrees)
    assert not list(tmp_path.iterdir())


def test_writers_take_a_graph(tmp_path):
    path, foreign = tmp_path / "o.csv", networkx.path_graph(2)
    for write in (write_vertex_results, write_edge_results):
        with pytest.raises(InputError, match=r"Graph\.from_networkx"):
            write(path, foreign, {})
    with pytest.raises(InputError, match=r"Graph\.from_networkx"):
        write_graph(foreign, path)
