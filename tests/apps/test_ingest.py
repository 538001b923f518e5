"""Ingestion on the lanes. Two programs serve all tests: the whole for CSV, phase one for JSON."""

import codecs
import csv
import gzip
import io
import json
import random
import re
from dataclasses import replace

import numpy as np
import pytest
from support import GRAPHS, ROOT, needs_graphs

import updown
from updown import MachineConfig
from updown.apps import ingest
from updown.apps.ingest import driver
from updown.apps.ingest.check import check_graph, check_records
from updown.apps.programs import compile_cached
from updown.errors import CheckError, InputError
from updown.lib.records import building, parsing
from updown.records import layout
from updown.records.files import open_records, records_in
from updown.records.reference import read_on_host
from updown.records.schema_file import parse_schema
from updown.records.values import text_key

SMALL = {"lanes": 16, "threads": 1, "max_cycles": 10**8}
PAYMENTS = parse_schema(
    """
    [vertices.Account]
    id_kind = "text"
    [edges.Paid]
    source = "payer"
    target = "payee"
    attributes = { amount = "decimal", day = "date", memo = "text", count = "integer" }
    """,
    "payments",
)
HEADER = "payer,payee,amount,day,memo,count\n"


def on_machine(file, action, **options):
    """What `action` gives on a machine with the program for that file."""
    program = compile_cached(
        ROOT
        / "src/updown"
        / ("apps/ingest/ingest.udw" if file.syntax == "csv" else "lib/records/parse.udwh"),
        driver._defines(updown.MachineConfig(), file),
        updown.MachineConfig(),
    )
    return action(updown.Machine(program, **{**SMALL, **options}))


def parsed(file, block_size=None):
    return on_machine(file, lambda machine: parsing.parse(machine, file, block_size).read())


@pytest.fixture
def run(tmp_path):
    def run(data, schema=PAYMENTS, **options):
        (tmp_path / "f.csv").write_bytes(data.encode() if isinstance(data, str) else data)
        return ingest(tmp_path / "f.csv", schema=schema, **{**SMALL, **options})

    return run


@needs_graphs
@pytest.mark.parametrize(
    ("name", "size", "block_size"),
    [
        ("data_minimal.csv", {"nodes": 1}, 1),
        ("data_minimal.csv", {"nodes": 4}, 37),
        ("data_minimal.csv", {"lanes": 1}, 2**30),
        ("data_r100.csv", {"nodes": 4}, 61),
        ("data_r10.csv.gz", {"lanes": 256}, None),
    ],
)
def test_the_agile_samples(name, size, block_size):
    expected = json.loads((GRAPHS / "agile/expected.json").read_text())[name]
    run = ingest(GRAPHS / "agile" / name, block_size=block_size, threads=1, **size)
    assert run.checked
    assert run.result["records"] == expected["records"]
    assert run.result["vertices"] == expected["distinct_vertices"]
    assert run.result["edges"] == expected["edge_records"]
    assert run.result["records_by_type"] == expected["records_by_type"]


def test_rates_follow_from_the_cycles_of_each_phase():
    run = ingest("agile:8", reverse=True, **SMALL)
    assert run.result["parse_cycles"] + run.result["insert_cycles"] == run.cycles
    for phase in "parse", "insert":
        seconds = run.result[f"{phase}_cycles"] / 2e9
        assert run.result[f"{phase}_records_per_second"] == pytest.approx(256 / seconds)


@pytest.mark.parametrize("seed", range(12))
def test_what_pythons_csv_writes_is_read_at_any_block_size(seed):
    draw = random.Random(seed)
    pieces = ["a", "é", ",", '"', "\n", "\r\n", "\r", "#", " ", "\nx,y,1,,,\n", "b" * 70]
    fields = ["".join(draw.choices(pieces, k=draw.randint(1, 6))) for _ in range(80)]
    rows = [draw.choices([text for text in fields if text.strip(" ")], k=3) for _ in range(20)]
    ending = draw.choice(["\n", "\r\n", "\r"])
    text = draw.choice(["", "\ufeff"]) + HEADER
    for payer, payee, memo in rows:
        line = io.StringIO()
        quoting = csv.QUOTE_ALL if payer[0] == "#" else draw.choice([csv.QUOTE_ALL, 0])
        csv.writer(line, quoting=quoting).writerow([payer, payee, "", "", memo, ""])
        extra = draw.choice(["", "", ending, '# an odd " quote' + ending, "  " + ending])
        text += ending + extra + line.getvalue().removesuffix("\r\n")
    file = records_in("f", text.encode(), PAYMENTS)
    records = parsed(file, [1, 2, 7, 64, 500, None][seed % 6])
    given = np.column_stack([records["source"], records["target"], records["attributes"][:, 2]])
    assert given.tolist() == [
        [text_key(field.strip(" ").encode()) for field in row] for row in rows
    ]
    check_records(read_on_host(file), records)


def test_a_quoted_field_may_span_many_blocks_and_hold_whole_records(run):
    essay = '"' + "a,b,1\n" * 900 + '"'
    text = f'payer,payee,amount,day,memo,count,essay\nc,d,,,,,{essay}\ne,f,,,,,5" nail\n'
    packed = gzip.compress(codecs.BOM_UTF8 + text.encode())
    result = run(packed, block_size=100).result
    assert (result["records"], result["vertices"], result["edges"]) == (2, 4, 2)


@pytest.mark.parametrize("text", ["", HEADER, "# nothing\n\n"])
def test_a_file_without_records(run, text):
    assert run(text).result["records"] == 0


SPELLINGS = {
    "count": ["9223372036854775807", "-9223372036854775808", "18446744073709551615", "+07", " 1 "],
    "amount": [
        "-73.950148",
        "1e300",
        "0.1e-299",
        "-0.0",
        ".5",
        "5.",
        "1234567890" * 3,
        "2.5E+0010",
    ],
    "day": ["2024-02-29", "2/28/1900", "0001-1-1", "12/31/9999 23:59", "2019-10-30T01:02:03Z"],
}


def mutated(draw, text, letters):
    for _ in range(draw.choice([0, 1, 1, 2])):
        at = draw.randrange(len(text) + 1)
        text = text[:at] + draw.choice(["", *letters]) + text[at + draw.randrange(2) :]
    return text


def assert_lanes_and_host_agree(lines, schema, header, monkeypatch):
    """On which lines are malformed, and on the records of the others."""
    monkeypatch.setattr(parsing, "_report", lambda *arguments: None)

    def file_of(some):
        return records_in("f", (header + "\n".join(some)).encode(), schema)

    def is_good(line):
        try:
            return bool(read_on_host(file_of([line])))
        except InputError:
            return False

    records = parsed(file_of(lines), 200)
    accepted = records["flags"] != layout.MALFORMED
    good = list(filter(is_good, lines))
    assert len(lines) / 5 < len(good) < len(lines) * 4 / 5
    assert [line for line, taken in zip(lines, accepted, strict=True) if taken] == good
    records = records[accepted]
    records["number"] = range(len(good))
    check_records(read_on_host(file_of(good)), records)


@pytest.mark.parametrize("day_first", [False, True])
def test_numbers_and_dates_are_read_as_python_reads_them(day_first, monkeypatch):
    draw, lines = random.Random(day_first), []
    for column in list(SPELLINGS) * 500:
        text = mutated(draw, draw.choice(SPELLINGS[column]), "0011223899-+./: eTZx")
        lines.append(
            "a,b,{amount},{day},,{count}".format(**dict.fromkeys(SPELLINGS, "") | {column: text})
        )
    assert_lanes_and_host_agree(lines, replace(PAYMENTS, day_first=day_first), HEADER, monkeypatch)


def test_json_lines_are_read_as_python_reads_them(monkeypatch):
    draw = random.Random(1)
    samples = [
        '{"payer": "Zo\\u00eb \\ud83d\\ude00", "payee": 17, "amount": -2.5e3, "memo": true}',
        ' {"count":"12","payee":"é\\n","payer":false,"day":"2020-01-02","other":null}\r',
        '{"payer":"a","payee":"b","count":"x","count":null,"memo":""}',
    ]
    lines = [mutated(draw, draw.choice(samples), '"{}[:,\\ 0e') for _ in range(400)]
    assert_lanes_and_host_agree(lines, replace(PAYMENTS, syntax="jsonl"), "\n \n", monkeypatch)


def test_agile_records_are_the_same_in_json_lines():
    file = open_records("agile:7")
    rows = (zip(file.schema.columns, row, strict=True) for row in file.csv_rows())
    lines = [json.dumps({key: text.decode() for key, text in row if text}) for row in rows]
    twin = records_in("f.jsonl", "\n".join(lines).encode(), file.schema)
    assert twin.syntax == "jsonl"
    assert parsed(twin, 5).tobytes() == parsed(file).tobytes()
    with pytest.raises(InputError, match=r"f\.jsonl, line 129: a value is a list or an object"):
        parsed(replace(twin, text=twin.text + b'\n{"type": ["Person"]}'))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("Person,1,,,,,,,", "it has 9 fields, not 10"),
        ("Person,1,,,,,,,,,", "it has 11 fields, not 10"),
        ("Robot,1,,,,,,,,", "the type 'Robot' is not one of 'Sale', "),
        ("Person,,,,,,,,,", "'Person' needs an ID in column 'person1'"),
        ("Author,1,,,,,,,,", "'Author' needs an ID in column 'forum_event' or 'publication'"),
        ("Person,-1,,,,,,,,", "'-1' in column 'person1' is not an unsigned integer"),
        ("Person,18446744073709551616,,,,,,,,", "does not fit in 64 bits"),
        ("Topic,,,,,,1,,north,", "'north' in column 'lat' is not a decimal number"),
        ("Publication,,,,,1,,2/29/2019,,", "'2/29/2019' in column 'date' is not a date"),
        (f"Person,{'0' * 1025},,,,,,,,", "is longer than 1,024 bytes"),
        ('Person,"1"2,,,,,,,,', "text follows a closing quote"),
        ('Person,"1,,,,,,,,', "a quote is never closed"),
        ("x\ny\nz", "it has 1 field, not 10 (2 later records malformed too)"),
        ("Forum,,,7,,,,,,", "the ID '7' is of type 'Forum' here, and 'Person' on line 2"),
    ],
)
def test_a_malformed_record_is_reported_with_its_line(run, line, cause):
    text = f'# two good records\r\nPerson,7,,,,,,,,"\n"\r\n\r\n{line}\r\nPerson,8,,,,,,,,\r\n'
    with pytest.raises(InputError, match=rf"f\.csv, line 5: .*{re.escape(cause)}"):
        run(text, "agile", block_size=16, check=False)


def test_types_with_prefixes_links_and_repeated_declarations():
    schema = parse_schema(
        """
        file.type_column = 3
        vertices.Shop = { id_kind = "text", prefix = "shop " }
        edges.Likes = { source = 1, source_type = "User", target = 2, target_type = "Shop" }
        [vertices.User]
        when = "u"
        id = 1
        attributes.age = { column = [4, 5], kind = "integer" }
        edge = { type = "Owns", target = 2, target_type = "Shop" }
        """,
        "shops",
    )
    file = records_in("f", b"1,1,Likes,x,\n1,,u,,30\n1,1,u,31,32\n2,1,Likes,,", schema)

    def build(machine):
        built = building.build(machine, parsing.parse(machine, file))
        return built[1:], building.read_graph(built.graph)

    counts, (vertices, edges) = on_machine(file, build)
    shop = text_key(b"shop 1")
    assert counts == (3, 2, 1)
    assert vertices[["id", "type", "record"]].tolist() == [
        (1, 1, 1),
        (2, 1, layout.UNDECLARED),
        (shop, 0, layout.UNDECLARED),
    ]
    assert vertices["attributes"][:, 0].tolist() == [30, 0, 0]
    assert edges[["source", "type"]].tolist() == [(1, 0), (1, 1), (2, 0)]
    assert set(edges["target"]) == {shop}


def test_single_records_can_be_inserted_after_a_build():
    file = open_records("agile:8")

    def insert(machine):
        records = parsing.parse(machine, file)
        most = machine.dram_malloc(records.read(0, 200))
        graph = building.build(machine, most, reverse=True).graph
        for number in range(200, 256):
            machine.call("RecordInsertion::start", records.address + 64 * number, 1)
        return building.read_graph(graph)

    check_graph(read_on_host(file).graph(reverse=True), on_machine(file, insert))


def test_a_hub_costs_far_less_than_a_request_for_each_edge(run):
    edges = 4000
    star = HEADER + "".join(f"{number},hub,,,,\n" for number in range(edges))
    result = run(star, reverse=True, lanes=512).result
    assert result["insert_cycles"] < 25 * edges  # Requests for one key take 1,076 each.


def test_the_graph_does_not_depend_on_the_order_of_messages():
    run = ingest("agile:9", reverse=True, config=MachineConfig(jitter=5), **SMALL)
    assert run.checked


def test_impossible_options_are_refused():
    with pytest.raises(InputError, match="ingest needs 8 threads a lane"):
        ingest("agile:7", config=MachineConfig(threads_per_lane=4))
    with pytest.raises(InputError, match="block_size must be"):
        ingest("agile:7", block_size=0)


def test_the_check_finds_one_wrong_word():
    host = read_on_host(open_records("agile:7"))
    for field in "source", "attributes":
        records = host.records.copy()
        records[field][records["present"] == 3] += np.uint64(1000)
        with pytest.raises(CheckError, match="the record on line"):
            check_records(host, records)
    stored = host.graph()
    stored.edges["target"][5] += np.uint64(1)
    with pytest.raises(CheckError, match="the check of the edges failed"):
        check_graph(host.graph(), stored)


def test_the_manuals_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/reference/applications/ingest.md").read_text()
    names = {}
    exec(re.search(r"^```python\n(.*?)^```", page, re.M | re.S)[1], names)
    assert names["run"].checked
