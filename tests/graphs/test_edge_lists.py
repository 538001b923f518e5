"""Edge lists as people save them."""

import numpy as np
import pytest

from updown.errors import InputError

NUMBERS = [(1, 2), (1, 30), (2, 30), (30, 400)]
NAMES = [("ash", "elm"), ("ash", "fir"), ("elm", "fir"), ("fir", "oak")]


def rows(template, edges=NUMBERS):
    return "".join(template.format(*edge) + "\n" for edge in edges)


@pytest.mark.parametrize("edges", [NUMBERS, NAMES], ids=["numbers", "names"])
@pytest.mark.parametrize(
    ("top", "template"),
    [
        ("", "{} {}"),
        ("", "  {} \t {}  "),
        ("", "{}\t{}\t"),
        ("", "{}\t\t{}"),
        ("", "{}\N{NO-BREAK SPACE}{}"),
        ("", "{} -> {}"),
        ("", "{}, {}"),
        ("", "{};{};0,5"),
        ("", "{}|{}"),
        ("", '"{}" , "{}" '),
        ("", '"{}" "{}"'),
        ("", ",{},{}"),
        ("", "{} {} {{'weight': 1, 'colour': 'red'}}"),
        ("", "{} {} # why"),
        ("", "{},{}\n,,\n   "),
        ("% note\n# another\n\n", "{} {}\n# between"),
        ("sep=;\n", "{};{}"),
        ("Source,Target\n", "{},{}"),
        ("From Node\tTo Node\n", "{}\t{}"),
        ("weight,target,source\n", "0.5,{1},{0}"),
        ("id,node_1,node_2\n", "7,{},{}"),
        ("# weight dst src\n", "5 {1} {0}"),
        (",0,1\n", "9,{},{}"),
        (",left,right\n", "9,{},{}"),
        ("owner,friend,weight\n", "{},{},2"),
        ("Links of the depot\n\nsource,target\n", "{},{}"),
        ("Links, by depot,,\n,,\nExported:,today,\nfrom,to,km\n", "{},{},3"),
        ("Links of the depot\n\n", "{} {}"),
    ],
)
def test_layouts(read, edges, top, template):
    assert read.edges(top + rows(template, edges), directed=True) == edges


@pytest.mark.parametrize(
    ("content", "labels"),
    [
        ("10 9\n9 -3\n", [-3, 9, 10]),
        ("1.0 2.0\n2 1e+05\n3.000000000000000000e+00 1\n", [1, 2, 3, 100000]),
        ("9223372036854775807 9223372036854775808\n", [(1 << 63) - 1, 1 << 63]),
        ("007 012\n012 100\n", ["007", "012", "100"]),
        ("704.10 704.1\n", ["704.1", "704.10"]),
        ('"Smith, J",Doe\nDoe,"a ""b""\nc"\n', ["Doe", "Smith, J", 'a "b"\nc']),
        ('"a\nb",Doe\nDoe,Roe\n"a\nb",Roe\n', ["Doe", "Roe", "a\nb"]),
        ('"Duke" Lee\tAnn\nAnn\t5" disk\n', ['"Duke" Lee', '5" disk', "Ann"]),
        ("caf\u00e9 bar\nbar cafe\u0301\n", ["bar", "caf\u00e9"]),
        ("node1 node2\nnode2 node3\n", ["node1", "node2", "node3"]),
        ("source,target\ntarget,aim\nsource,spring\n", ["aim", "source", "spring", "target"]),
    ],
)
def test_labels_come_back(read, content, labels):
    assert read(content).labels.tolist() == labels


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("1 2\n2 1\n3 3\n1 2\n", "dropped 1 self-loop and 2 duplicate edges"),
        ("My first graph\n\n" + rows("{} {}"), "line 1: skipped the title 'My first graph'"),
        ("left,right\n" + rows("{},{}"), "line 1: took 'left', 'right' as a header"),
        ("1 2 5\n1 3 6\n", "edges are columns 1 and 2 of 3"),
        ("1 2 3\n2 3 4\n", "--format adjacency"),
        ("a b\nc d\n", "line 1: 'a' and 'b' appear in no other row"),
        ("a b\n#c b\nb d\n", "line 2: skipped 1 comment shaped like an edge"),
        ("ash elm\nelm Ash\n", "line 2: 'ash' and 'Ash' look alike"),
        ("7 007\n", "'7' and '007' look alike"),
        ("0.5 0.25\n0.25 0.75\n", "line 1: all labels are text"),
        ("user1,user2\nuser2,user9\n", "line 1: took 'user1' and 'user2' as an edge"),
        ("from,to\n1,2\n\ufefffrom,to\n2,3\n", "line 3: skipped 1 repeat of the header"),
        ("# Nodes: 3 Edges: 3\n" + rows("{} {}"), "declares 3 edges, but the file has 4"),
        ("100 200\n" * 5000 + "100 2", "may be cut short"),
    ],
    ids=range(14),
)
def test_guesses_are_said(read, content, note):
    read(content)
    assert read.noted(note), read.notes


def test_a_clean_file_gets_no_note(read):
    read("source,target\n" + rows("{},{}"))
    assert read.notes == []


@pytest.mark.parametrize(
    ("content", "message", "options", "edges"),
    [
        ("owner,friend\nann,bo\nbo,cy\n", "line 1: .*column names.*--header", {"header": True}, 2),
        ("ann,bo\ncy,di\n", "line 1: .*--no-header", {"header": False}, 2),
        ("9 3\n1 2\n1 3\n2 3\n", "line 1: .*count the vertices", {"header": True}, 3),
        ("1 2\n1 3 7\n2 3\n", "line 2: 3 fields.*--format edgelist", {"format": "edgelist"}, 3),
        ("1 2 3\n2 4\n3 4\n", "line 1: 3 fields.*--format adjacency", {"format": "adjacency"}, 4),
        ("1 2\n2 3\n3 NA\n", "line 3: 'NA' is not an integer", {"format": "named-edgelist"}, 3),
        ("# Nodes: 9 Edges: 9\n1 2\n", "line 1: .*cut short", {"format": "edgelist"}, 1),
        ("% sym unweighted\n% 9 4 4\n1 2\n", "line 2: declares 9", {"format": "edgelist"}, 1),
        ("id,a,b\n1,5,6\n2,6,7\n", "line 1: cannot tell which", {"columns": "a,b"}, 2),
        ("from,to\n1,5,6\n3,6,7\n", "line 1: the header has 2 names", {"columns": (2, 3)}, 2),
        ("e 1 2\ne 2 3\n", "line 1: .*record type", {"columns": "2,3"}, 2),
    ],
)
def test_the_named_option_settles_a_doubt(read, content, message, options, edges):
    with pytest.raises(InputError, match="graph.txt, " + message):
        read(content)
    assert read(content, **options).edges == edges


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "holds no edges"),
        ("source,target\n", "no edges below this header"),
        ("1 2\n2 3\n3", "line 3: .*'3' has nothing in column 2"),
        ("1,2,0.5\n2,30,0.5\n3,4", "line 3: 2 fields"),
        ("1,2\n,3\n2,3\n", "line 2: .*nothing in column 1"),
        ("1\t2\t5\n1\t\t5\n2\t3\t5\n", "line 2"),
        ("Old Mill Quay\nQuay Pier\nPier Dock\n", "line 1: 3 fields"),
        ('a,b\nb,c\n"c,d\nd,e\n', "line 3: a quotation mark is not closed"),
        ("1,2\n2,1.23457E+17\n", "line 2: .*a spreadsheet has rounded"),
        ("1;2\n2;3\n3;4.000\n", "line 3: '4.000' is not an integer"),
        ("1 2\n2 3\n\0\0\0\0", "line 3: a NUL byte"),
        ("(1, 2)\n(2, 3)\n", "in brackets"),
        ("1 2\n2 3\n3 \x1b[2J\n", r"line 3: '\\x1b\[2J'"),
        ("<!DOCTYPE html>\n<p>Not found</p>\n", "a web page"),
    ],
)
def test_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("columns", ["1", "1,1", "0,1", "a,b,c", "x,y", "1,9"])
def test_wrong_columns(read, columns):
    with pytest.raises(InputError, match="column"):
        read("a,b\n1,2\n", columns=columns)


def test_konect(read):
    assert read.edges("% sym unweighted\n1 2\n", directed=True) == [(1, 2), (2, 1)]
    assert read.edges("% asym positive\n1 2\n1 3 4 99\n", directed=True) == [(1, 2), (1, 3)]
    assert read.edges("% bip\n1 1\n2 1\n") == [("left:1", "right:1"), ("left:2", "right:1")]


@pytest.mark.parametrize("separator", [" ", ",", "   "])
def test_integers_of_every_length_across_blocks(read, separator):
    random = np.random.default_rng(5)
    pairs = random.integers(1 << 63, size=(30_000, 2)) >> random.integers(63, size=(30_000, 2))
    expected = sorted({(a, b) for a, b in pairs.tolist() if a != b})
    assert read.edges(rows("{}" + separator + "{}", pairs.tolist()), directed=True) == expected


def test_a_late_change_of_spelling_or_fault(read):
    path = [(step, step + 1) for step in range(40_000)]
    assert read.edges(rows("{} {}", path) + '"-1" 0\n') == [(-1, 0), *path]
    with pytest.raises(InputError, match="line 40001: 'x' is not an integer"):
        read(rows("{} {}", path) + "5 x\n")


def test_one_edge_repeated_through_many_blocks(read):
    assert read.edges("0 1\n" * 600_000 + "5 1\n") == [(0, 1), (1, 5)]
    assert read.noted("599,999 duplicate edges")


@pytest.mark.parametrize(
    "header",
    [
        "hash,block_number,from_address,to_address",
        "year,month,origin_airport,dest_airport",
        "ride_id,bike,start_station_id,end_station_id",
        "start_time,end_time,from_station_id,to_station_id",
        "start_time,end_time,caller,callee",
    ],
)
def test_a_header_that_points_away_from_the_first_columns_needs_a_choice(read, header):
    content = header + "\n" + rows("70,80,{},{}")
    with pytest.raises(InputError, match=r"line 1: cannot tell which of .* --columns"):
        read(content)
    assert read.edges(content, columns="3,4") == NUMBERS


@pytest.mark.parametrize(
    ("header", "template"),
    [
        ("message,sender,recipient", "7,{},{}"),
        ("from_account,to_account,from_bank,to_bank", "{},{},7,8"),
        ("caller,callee,start_time,end_time", "{},{},7,8"),
    ],
)
def test_a_header_that_is_clear_needs_no_choice(read, header, template):
    assert read.edges(header + "\n" + rows(template)) == NUMBERS


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('node,friends\n1,"[2, 3]"\n2,"[1, 3]"\n3,[1]\n', "column 2 looks like a list"),
        ("1\t2,3\n2\t1,3\n3\t1,2,4\n4\t3\n", "column 2 looks like a list"),
        ("31220 1 2\n31220 2 3\n31240 3 1\n31260 1 4\n", "column 1 looks like a time"),
        ("2020-01-01,a,b\n2020-01-01,b,c\n2020-01-02,c,a\n", "column 1 looks like a time"),
    ],
)
def test_other_tables_are_not_read_by_their_first_two_columns(read, content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize("edges", [NUMBERS, NAMES], ids=["numbers", "names"])
@pytest.mark.parametrize("at", [1, 3], ids=["first", "later"])
def test_a_row_that_begins_like_a_comment_does_not_vanish(read, edges, at):
    def with_row(row):
        lines = ["source,target", *rows("{},{}", edges).split()]
        return "\n".join([*lines[:at], row, *lines[at:]])

    for row in ("#ai,30", "#_ai,30", "% of all,30"):
        assert read.edges(with_row(row)) == edges
        assert read.noted(f"line {at + 1}: skipped 1 comment shaped like an edge")
    with pytest.raises(InputError, match=f"line {at + 1}: '#N/A' is a spreadsheet's error"):
        read(with_row("#N/A,30"))


def test_what_pandas_and_markdown_add_is_skipped_or_questioned(read):
    table = "| source | target |\n|:---|---:|\n| 1 | 2 |\n| 2 | 3 |\n"
    assert (read.edges(table), read.noted("self-loop")) == ([(1, 2), (2, 3)], False)
    read("0,1\n5,6\n6,7\n")
    assert read.noted("if it is pandas' header")
    read("0,5,6\n1,6,7\n2,7,5\n")
    assert read.noted("if it is an index, pass --columns 2,3")
    with pytest.raises(InputError, match="is a TGF file"):
        read("1 ash\n2 elm\n#\n1 2\n", "trees.tgf")
