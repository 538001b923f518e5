"""What users of other tools export: a sample of each kind, and then others of those kinds."""

import io
import json
import sys
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from updown import MachineConfig
from updown.errors import InputError
from updown.graphs import Graph, read_graph, sources
from updown.graphs.transforms import weight_sum

REPORTED = Path(__file__).parent / "data" / "reported"
EXPECTED = json.loads((REPORTED / "expected.json").read_text())
TRIANGLE = [("a", "b"), ("a", "c"), ("b", "c")]
NUMBERED = [(1, 2), (1, 3), (2, 3)]


@pytest.mark.parametrize("name", EXPECTED)
def test_reported_file(name):
    expected, path, said = EXPECTED[name], REPORTED / name, []
    if "message" in expected:
        try:
            if path.suffix == ".toml":
                MachineConfig.load(path)
            else:
                read_graph(path, on_note=said.append)
        except InputError as problem:
            said = [str(problem)]
        assert expected["message"] in " ".join(said).replace(str(path), "")
        return
    graph = read_graph(path)
    matrix = graph.to_scipy()
    found = {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "triangles": (matrix @ matrix).multiply(matrix).sum() // 6,
        **({"weight_sum": weight_sum(graph)} if graph.weighted else {}),
    }
    assert found | {"kind": expected["kind"]} == expected


@pytest.mark.parametrize(
    ("content", "edges"),
    [
        ("# a\nb\nc\n# b\nc\n", TRIANGLE),
        ("#1\n2 0.5\n3 7\n#2\n3 1\n", NUMBERED),
        ("1,1,2,2,3\n2,3,3,1,1\n", NUMBERED),
        ("1.0e+00 1.0e+00 2.0e+00 2.0e+00 3.0e+00\n2 3 3 1 1\n", NUMBERED),
        ("a pp b c\nb pd c\nc pp a\nd\nc pp b\n", TRIANGLE),
        ("a likes b\nb knows c\na knows c\n", TRIANGLE),
        ("subject,predicate,object\na,x,b\nb,y,c\na,y,c\n", TRIANGLE),
        ("e1,relation,e2\n1,7,2\n2,8,3\n1,7,3\n", NUMBERED),
        ('<a> <p> <b> .\n<b> <p> <c> .\n<a> <q> "x y"@en .\n<a> <p> <c> .\n', TRIANGLE),
        ("from to\n1 a b\n2 b c\n3 a c\n", TRIANGLE),
        ('"V1"\t"V2"\n"4"\t1\t2\n"7"\t2\t3\n"9"\t1\t3\n', NUMBERED),
        ('"a" "b" "c"\n"a" 0 1 1\n"b" 1 0 1\n"c" 1 1 0\n', TRIANGLE),
        (",c,a,b\na,2,,3\nb,1,3,\nc,,2,1\n", TRIANGLE),
        ('"","a","b","c"\n"1",0,1,1\n"2",1,0,1\n"3",1,1,0\n', TRIANGLE),
        ("V1\tV2\n1\ta\tb\n2\tb\tc\n3\ta\tc\n", TRIANGLE),
        (",0,1,2\n0,1,2,5\n1,2,3,5\n2,1,3,5\n3,2,1,5\n", NUMBERED),
        ("0,1,2,3,4\n1,1,2,2,3\n2,3,3,1,1\n", NUMBERED),
        ("[[1, 1, 2, 2], [2, 3, 3, 1]]", NUMBERED),
        ("a,b,c\n0,1,1\n1,0,1\n1,1,0\n", TRIANGLE),
        ("0 1 1\n1 0 0\n1 0 0\n", [(0, 1), (0, 2)]),
        ("a,b,c\nb,c,\nc,,\n", TRIANGLE),
        ("1;2;3;4\n2;3\n3;1;2\n4\n", [(1, 2), (1, 3), (1, 4), (2, 3)]),
        ("(0, 1),(1, 1),{}\n(1, 1),(2, 'x'),{}\n", [("(0, 1)", "(1, 1)"), ("(1, 1)", "(2, 'x')")]),
        (":START_ID(P),:END_ID(P)\n1,2\n2,3\n1,3\n", NUMBERED),
        ("w:int,b:END_ID(B),a:START_ID(A)\n5,1,1\n6,1,2\n", [("A:1", "B:1"), ("A:2", "B:1")]),
        ('// made\nstrict digraph "G" { node [x=1]; a:n -> {b; "c"} /* or */ b -> <c> }', TRIANGLE),
        ("graph { rankdir=LR; subgraph s { a -- b -- c } c -- a [label=\"]\"] }", TRIANGLE),
        ('*Vertices 3\n1 "a"\n2 "b"\n3 "c"\n*Arcs\n*Edgeslist\n1 2 3\n2 3\n', TRIANGLE),
        ("*Network n\n*Vertices 3\n*Matrix\n0 1 1\n1 0 1\n1 1 0\n", NUMBERED),
        ('Creator "x"\ngraph\n[ node [id 1] node [id 2] edge [source 1 target 2]\n'
         "edge [source 2 target 1] ]", [(1, 2)]),
        ('{"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": 0, "target": 1}]}',
         [("a", "b")]),
        ('[["a", "b"], ["b", "c"], ["a", "c"]]', TRIANGLE),
        ('{"from": 1, "to": 2}\n{"from": 2, "to": 3}\n{"from": 1, "to": 3}\n', NUMBERED),
    ],
)  # fmt: skip
def test_others_of_those_kinds(read, content, edges):
    assert read.edges(content) == edges


@pytest.mark.parametrize("word", ["NA", "NULL", "null", "NaN", "None", "\\N"])
def test_a_word_for_nothing_is_questioned(read, word):
    read(f"source,target\na,b\nb,{word}\n")
    assert read.noted(f"line 3: {word!r} is read as a vertex")


@pytest.mark.parametrize("tail", ["", " 2.5", " {'weight': 1}"])
def test_names_with_spaces_are_not_split(read, tail):
    pairs = ["Red Oak White Ash", "White Ash Black Elm", "Red Oak Black Elm"]
    with pytest.raises(InputError, match="line 1: the labels seem to hold spaces"):
        read("".join(f"{pair}{tail}\n" for pair in pairs))


def test_the_advice_to_read_adjacency_lists_holds(read):
    assert read.edges("a;b;c\na;b\nb;c\n", format="adjacency") == TRIANGLE
    assert read.edges("Red Oak,Ash,Elm\nAsh\n", format="adjacency")[0] == ("Ash", "Red Oak")
    with pytest.raises(InputError, match=r"relation.*--format sif"):
        read("a pp b\nb pp c\n", format="adjacency")


def test_pandas_columns_keep_their_values():
    large = (1 << 60) + 1
    frame = pd.DataFrame({"a": np.array([large], np.uint64), "b": np.array([-1], np.int64)})
    assert Graph.from_edges(frame).labels.tolist() == [-1, large]
    for dtype, value in [("Int64", 1), ("string", "x"), ("Float64", 1.0)]:
        with pytest.raises(InputError, match="a vertex label is missing"):
            Graph.from_edges(pd.DataFrame([[value, pd.NA]], dtype=dtype))


ENTITY = (
    '<?xml version="1.0"?><!DOCTYPE graphml [<!ENTITY e {}>]><graphml><graph>{}</graph></graphml>'
)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ENTITY.format('"x"', '<node id="&e;"/>'), "entities are not expanded"),
        (ENTITY.format('SYSTEM "other.txt"', "&e;"), "entities are not expanded"),
        ("<graphml><graph>\n<edge source='a'/>", "line 2: this edge has no target"),
        ("<graphml><graph><node id='a'/>", "damaged or cut short"),
        ("<?xml version='1.0'?><gexf/>", "'gexf', not GraphML"),
        ("<graphml>" + "<a>" * 200, "nested more than 100"),
        ("graph [" + " a [" * 200, "nested more than 100"),
        ("graph {" + " {" * 200, "nested more than 100"),
        ("[" * 100_000, "nested too deeply"),
        ("graph [\n node [ id 1 ]\n edge [ source 1 target 2 ] ]", "undefined target 2"),
        ("graph {\n a -- b\n b -> c }", "line 3: expected a name in DOT, but found '->'"),
        ("graph { a -- b", "found the end of the file"),
        ("graph { {MANY} -- {MANY} }".replace("MANY", str([*range(3000)])[1:-1]), "groups make"),
        ('{"nodes": [], "links": [{"source": 1}]}', "edge 1 needs a source and a target"),
        ('{"nodes": [],\n "links": [', "line 2: the JSON is damaged"),
        ("*Vertices 2\n*Edges\n1 3\n", "line 3: '3' is not among the 2 declared"),
        ("*Vertices 999999999\n", "too many for 0 edges"),
        ("%%MatrixMarket matrix array real general\n2 2\n0\n1\n1\n", "declares 4 entries"),
        (b"PAR1\x15 and no more", "the Parquet data cannot be read"),
        (b"\x93NUMPY\x01\x00", "the NumPy data cannot be read"),
        (sources.zstd.compress(b"1 2\n" * 1000)[:-3], "the Zstandard data ends early"),
        ("1 " * (1 << 20) + "\n", "line 1: a line of more than 1 MiB"),
        ("1 2\n" * 600 + "1 " * (1 << 21) + "\n", "line 601: a line of more than 1 MiB"),
    ],
    ids=range(23),
)  # fmt: skip
def test_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def workbook(*sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets:
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def test_a_workbook_is_read_like_a_table(read):
    rows = [["Roads"], [], ["from", "to", "km"], ["#1", "b, c", 2.5], ["b, c", 7.0, 1]]
    content = workbook(("Nodes", [["id"], ["x"]]), ("Edges", rows))
    assert read.edges(content, weight_column="km") == [("#1", "b, c"), ("7", "b, c")]
    assert read.noted("read 'Edges', one of 2 sheets")


def test_a_workbook_expands_no_entity(read):
    stream = io.BytesIO()
    plain = zipfile.ZipFile(io.BytesIO(workbook(("a", [[1, 2]]))))
    with zipfile.ZipFile(stream, "w") as changed:
        for name in plain.namelist():
            declaration = b'<!DOCTYPE x [<!ENTITY e "1">]>' * name.endswith("sheet1.xml")
            changed.writestr(name, declaration + plain.read(name))
    with pytest.raises(InputError, match=r"the workbook cannot be read \(EntitiesForbidden"):
        read(stream.getvalue())


def test_parquet_names_its_extra_and_its_faults(tmp_path, monkeypatch):
    path = tmp_path / "edges.parquet"
    pd.DataFrame({"src": ["a", None], "dst": ["b", "c"]}).to_parquet(path)
    with pytest.raises(InputError, match="row 2: 'src' is missing"):
        read_graph(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"updown-sim\[parquet\]"):
        read_graph(path)


def test_a_pickled_array_is_not_loaded(tmp_path):
    np.save(tmp_path / "edges.npy", np.array([[1, "a"]], object))
    with pytest.raises(InputError, match="the NumPy data cannot be read"):
        read_graph(tmp_path / "edges.npy")


def test_quoted_labels_take_the_way_for_whole_blocks(read, monkeypatch):
    from updown.graphs.formats import edge_rows

    path = [(f"v {step}", f"v {step + 1}") for step in range(30_000)]
    content = "source,target\n" + "".join(f'"{a}","{b}"\n' for a, b in path)
    spanning = '"v 0","' + "x\n" * 20_000 + '"\n'
    assert len(read.edges(content + spanning + '"v 1","v 3"\n')) == len(path) + 2
    monkeypatch.setattr(edge_rows, "rows_of", None)
    assert set(read.edges(content, directed=True)) == set(path)
