"""Files with answers that were worked out elsewhere."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph
from support import GRAPHS, needs_graphs

from updown.errors import InputError
from updown.graphs import read_graph

ORDINARY = Path(__file__).parent / "data" / "ordinary"
EXPECTED = json.loads((ORDINARY / "expected.json").read_text())
MESSAGES = {
    "too_few_entries.mtx": "declares 9 entries, but the file has 4",
    "zero_based.mtx": r"line 4: index 0 .*Matrix Market counts from 1",
    "cut_short.txt.gz": "cut_short.txt.gz: the gzip data ends early",
    "lfs_pointer.txt.gz": "lfs_pointer.txt.gz is a Git LFS pointer",
}


def public(name, missing):
    return json.loads((GRAPHS / name).read_text()) if GRAPHS.is_dir() else missing


ANSWERS = public("answers.json", {"absent": None})


def measure(graph):
    matrix = graph.to_scipy()
    order = np.argsort(graph.degrees)
    upper = sparse.triu(matrix[order][:, order], format="csr")
    return {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "triangles": (upper @ upper).multiply(upper).sum(),
        "max_degree": graph.degrees.max(),
        "components": csgraph.connected_components(matrix)[0],
        "bfs_source": graph.labels[graph.degrees.argmax()],
    }


@pytest.mark.parametrize("name", EXPECTED)
def test_ordinary_file(name):
    if "error" in EXPECTED[name]:
        with pytest.raises(InputError, match=MESSAGES[name]):
            read_graph(ORDINARY / name)
    else:
        found = measure(read_graph(ORDINARY / name))
        assert {key: found[key] for key in EXPECTED[name]} == EXPECTED[name]


@needs_graphs
@pytest.mark.parametrize("name", ANSWERS)
def test_public_file(name):
    found = measure(read_graph(GRAPHS / name))
    assert found == {key: ANSWERS[name][key] for key in found}


@needs_graphs
@pytest.mark.parametrize(
    "case", [case for case in public("graphalytics/cases.json", []) if case["algorithm"] == "bfs"]
)
def test_graphalytics_depths(case):
    folder = GRAPHS / "graphalytics"
    graph = read_graph(folder / case.get("adjacency", case.get("edges")), directed=case["directed"])
    labels = graph.labels.tolist()
    depths = csgraph.shortest_path(graph.to_scipy(), indices=labels.index(case["source"]))
    found = [
        [label, (1 << 63) - 1 if np.isinf(d) else d]
        for label, d in zip(labels, depths, strict=True)
    ]
    assert found == np.loadtxt(folder / case["output"], np.int64).tolist()


@needs_graphs
def test_rmat_is_the_graph_of_the_baselines():
    graph = read_graph("rmat:16")
    assert graph.vertices == 1 << 16
    assert np.array_equal(graph.to_edges(), np.loadtxt(GRAPHS / "rmat16.txt.gz", np.int64))
