"""The host's side of records: schemas, headers, encodings, values and the generator."""

import gzip
import io
import re
from collections import Counter

import pytest

from updown.errors import InputError
from updown.records import generator, layout
from updown.records.files import open_records, records_in
from updown.records.reference import read_on_host
from updown.records.schema_file import load_schema, parse_schema
from updown.records.values import text_key, to_word

PAID = '[vertices.A]\n[edges.Paid]\nsource = "payer"\ntarget = "payee"\n'
BY_POSITION = "[vertices.A]\n[edges.Paid]\nsource = 2\ntarget = 1\n"
AGILE_HEADER = b"type,person1,person2,forum,forum_event,publication,topic,date,lat,lon\n"


def ends(text, schema=PAID):
    records = read_on_host(records_in("f", text, parse_schema(schema, "s"))).records
    return records[["source", "target"]].tolist()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 2\n" + PAID, "its format is '2', and this version reads 1"),
        ("colour = 1\n" + PAID, "a schema has no key 'colour'"),
        (PAID + "weight = 1", "edges.Paid has no key 'weight'"),
        (PAID + "[file]\nheadr = true", "file has no key 'headr'"),
        (PAID + "[file]\nheader = 1", "header in file must be true or false"),
        (PAID + '[file]\ndelimiter = "::"', "file.delimiter must be one ASCII character"),
        (PAID + '[file]\ndelimiter = "#"', "cannot both be '#'"),
        (PAID + '[file]\ncolumns = ["payer"]', "the column 'payee' is not in file.columns"),
        (PAID + '[file]\ncolumns = [["a"]]', "file.columns must be a list of different names"),
        (PAID + 'attributes = { x = "real" }', "the kind of edges.Paid.attributes.x must be one"),
        (PAID + "attributes = { a=1, b=1, c=1, d=1, e=1 }", "has 5 attributes"),
        (PAID + 'source_type = "B"', "edges.Paid.source_type must be one of A, not 'B'"),
        (PAID + 'source_type = ["A", "A"]', "one type, or one for each column"),
        (PAID + "[vertices.B]", "edges.Paid needs the key source_type"),
        (PAID + "[edges.Owes]\nsource = 1\ntarget = 2", "so it needs file.type_column"),
        (PAID + "[edges.A]\nsource = 1\ntarget = 2", "two types are named 'A'"),
        (PAID.replace('"payer"', "0"), "position from 1, not '0'"),
        ('[vertices.A]\nid = 1\nprefix = "a"', 'needs id_kind = "text"'),
        ("[vertices.A]", "it describes no records"),
        ("", "a schema needs the key vertices"),
        ("[vertices\n", "(at line 1, column 10)"),
    ],
)
def test_a_bad_schema_is_explained(text, message):
    with pytest.raises(InputError, match=f"^s: .*{re.escape(message)}"):
        parse_schema(text, "s")


def test_a_schema_is_a_name_or_a_file(tmp_path):
    (tmp_path / "paid.toml").write_text(PAID, encoding="utf-16")
    assert load_schema(tmp_path / "paid.toml").edge_types[0].name == "Paid"
    assert [each.name for each in load_schema("agile").edge_types][-2:] == ["HasOrg", "InForum"]
    with pytest.raises(InputError, match="there is no schema 'agil': name a file, or agile"):
        load_schema("agil")


def test_columns_are_found_by_header_position_or_key():
    assert ends(b"# note\n\nmemo, payee ,payer\nx,1,2\n") == [(2, 1)]
    assert ends(b"Payer,PAYEE\n2,1\n") == [(2, 1)]
    assert ends(b"1,2\n3,4", BY_POSITION) == [(2, 1), (4, 3)]
    assert ends(b"a,b\n3,4", BY_POSITION + "[file]\nheader = true") == [(4, 3)]
    assert ends(b'\n{"payee": 1, "payer": "2", "memo": null}') == [(2, 1)]
    named = PAID + '[file]\ncolumns = ["payer", "payee"]'
    assert ends(b"2,1", named) == ends(b"Payee,Payer\n1,2", named) == [(2, 1)]


@pytest.mark.parametrize(
    ("text", "schema", "message"),
    [
        (b"\npayer,paid\n", PAID, "line 2: the header has no column 'payee'; it has 'payer', 'p"),
        (b"payer,payee,payer\n", PAID, "line 1: the header has more than one column 'payer'"),
        (b"payer;payee\n", PAID, "set file.delimiter if ';' separates the fields"),
        (b"1\n", BY_POSITION, "line 1: it has 1 field, so no column 2"),
        (b'{"a": 1}', BY_POSITION, "is JSON Lines, which has no column 2"),
        (b'[{"payer": 1}]', PAID, "is a JSON array; write one object on each line"),
        ("payer,payee".encode("utf-16-le"), PAID, "UTF-16 without a byte-order mark"),
    ],
)
def test_a_file_that_does_not_fit_its_schema(text, schema, message):
    with pytest.raises(InputError, match=re.escape(message)):
        ends(text, schema)


def test_packing_and_encodings_are_taken_off(tmp_path, monkeypatch):
    text, path = "type,é\n", tmp_path / "f"
    for encoding in "utf-8", "utf-16", "utf-32":
        path.write_bytes(gzip.compress(text.encode(encoding)))
        assert open_records(path).text == text.encode()
    path.write_bytes(b"\n" + text.encode("cp1252"))
    assert open_records(path, encoding="cp1252").text == b"\n" + text.encode()
    with pytest.raises(InputError, match=r"line 2: it is not utf-8 .*name its encoding"):
        open_records(path)
    with pytest.raises(InputError, match="cannot be read in the encoding 'zip'"):
        open_records(path, encoding="zip")
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(AGILE_HEADER)))
    assert open_records("-").start == len(AGILE_HEADER)


def test_values_have_their_published_words():
    assert text_key(b"foobar") == 0x85944171F73967E8  # A test vector of FNV-1a.
    assert to_word("date", b"2038-01-19T03:14:07Z") == 2**31 - 1
    assert to_word("date", b"1/2/1970") == to_word("date", b"2/1/1970", day_first=True) == 86_400
    assert to_word("decimal", b"-2") == 0xC000_0000_0000_0000
    assert to_word("integer", b"-1") == to_word("unsigned", b"18446744073709551615")


def test_generated_records_have_the_mix_and_skew_of_the_samples():
    host = read_on_host(open_records("agile:14"))
    assert len(host.records) == 2**14
    assert host.file.text == generator.generate("agile:14") != generator.generate("agile:14", 2)
    kinds = Counter(line.split(b",")[0] for line in host.file.text.splitlines())
    assert len(kinds) == 10
    assert kinds[b"Person"] / 2**14 == pytest.approx(0.279, abs=0.005)
    vertices, edges = host.graph()
    assert generator.PLANTED_PERSON in vertices["id"]
    assert (vertices["record"] != layout.UNDECLARED).all()
    assert Counter(edges["target"].tolist()).most_common(1)[0][1] > 50
    with pytest.raises(InputError, match="write agile:N for 2"):
        open_records("agile:3")


def test_a_spreadsheets_empty_last_rows_are_no_records():
    assert ends(b"payer,payee,memo\r\n1,2,\r\n,,\r\n,,\r\n") == [(1, 2)]
    assert ends(b"payer,payee,memo\n1,2,") == [(1, 2)]


def test_a_line_that_may_be_a_record_is_not_skipped_unless_the_schema_says_so():
    text = b'memo,payer,payee\n# a note\n"\n#in,a,field",1,2\n#42,3,4\n'
    with pytest.raises(InputError, match="f, line 5: it may be a record or a comment; set file"):
        ends(text)
    assert ends(text, PAID + '[file]\ncomment = "#"') == [(1, 2)]
    assert ends(text.replace(b"# a note", b""), PAID + '[file]\ncomment = ""') == [(1, 2), (3, 4)]


@pytest.mark.parametrize(
    ("text", "schema", "message"),
    [
        (b"#,payer,payee\n1,2,3\n", PAID, "no column 'payer'.*set file.comment"),
        (b'{"payer": 1, "Payee": 2}', PAID, "line 1: it has the key 'Payee', and no record has"),
        (b"payer,payee\n", PAID + 'when = "PAY"', "`when` needs file.type_column"),
    ],
)
def test_what_would_be_ignored_is_refused(text, schema, message):
    with pytest.raises(InputError, match=message):
        ends(text, schema)


def test_a_first_record_that_is_not_agiles_gets_a_hint():
    with pytest.raises(InputError, match="not 10; other columns than agile's need a schema"):
        read_on_host(records_in("f", b"payer,payee\n", load_schema("agile")))
