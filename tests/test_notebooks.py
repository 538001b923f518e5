"""Frames, rich displays and source text."""

import sys

import pytest

import updown

GRAPH = updown.Graph.from_edges([("<b>", "x"), ("x", "y"), ("y", "<b>"), ("y", "z")])


def test_a_run_as_a_frame_and_as_a_table():
    run = updown.apps.bfs(GRAPH, source="<b>", lanes=1)
    distances = run.to_frame().set_index("vertex")["distance"].to_dict()
    assert distances == {"<b>": 0, "x": 1, "y": 1, "z": 2}
    page = run._repr_html_()
    assert "&lt;b&gt;" in page and "<b>" not in page
    assert f"{run.cycles:,}" in page


def test_a_count_is_one_row_and_edges_get_no_vertex():
    (row,) = updown.apps.triangles(GRAPH, lanes=1).to_frame().itertuples(index=False)
    assert (row.checked, row[1]) == (True, 1)
    assert list(updown.apps.ktruss(GRAPH, 2, lanes=1).to_frame()) == ["source", "target"]


def test_a_sweep_as_a_frame_and_as_a_table():
    found = updown.studies.sweep("normalize", [1, 3], lanes=[1, 2], fresh=True)
    frame = found.to_frame()
    assert frame["cycles"].tolist() == [each.cycles for each in found.points]
    assert frame["result.sum"].tolist() == [4, 4]
    assert found._repr_html_().count("<tr>") == 3


def test_without_pandas_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandas", None)
    with pytest.raises(updown.InputError, match="pip install pandas"):
        updown.apps.normalize([1], lanes=1).to_frame()


def test_source_text_compiles_and_its_errors_have_lines():
    text = "thread t { event e(long a) {\n send_event(CCONT, a + N, IGNRCONT); yield_terminate; } }"
    assert updown.Machine(updown.compile(text, defines={"N": 2})).call("t::e", 5)[0] == 7
    with pytest.raises(updown.CompileError, match="<text>:2:24: error"):
        updown.compile(text)
