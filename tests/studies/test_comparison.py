"""Comparing two runs in Python, and matching their source lines."""

import json
import random
from dataclasses import replace

import pytest
from support import ROOT, run_source

import updown
from updown.observe.registry import LIMITS
from updown.studies.comparison.lines import match_lines

STORED = ROOT / "tests/stored"
SOURCE = (ROOT / "examples/reduction.udw").read_text()


def simulate(source=SOURCE, **options):
    return updown.Run.from_machine(run_source(source, **{"profile": "lines", **options}))


@pytest.fixture(scope="module")
def run():
    return simulate()


def test_an_edit_is_traced_to_its_line_in_another_folder(run):
    edited = SOURCE.replace("scratchpad_ptr[i];", "scratchpad_ptr[i] * n;")
    after = simulate(f"\n\n{edited}", config=updown.MachineConfig(dram_latency_cycles=400))
    change = updown.compare(run, after).to_dict()
    assert change["machine"] == [{"name": "dram_latency_cycles", "a": 200, "b": 400}]
    assert [[row["name"] for row in change[part]] for part in ("program", "answer")] == [
        ["digest"],
        ["prints"],
    ]
    first, *others = change["lines"]
    assert all(row["b"]["line"] == row["a"]["line"] + 2 for row in change["lines"])
    assert first["b"]["text"].endswith("* n;") and first["a"]["file"] != first["b"]["file"]
    assert all(row["a"]["busy_cycles"] == row["b"]["busy_cycles"] for row in others)
    for part in ("events", "lines"):
        a, b = (change[part][0][side]["busy_cycles"] for side in "ab")
        assert b - a == after.stats.busy_cycles - run.stats.busy_cycles > 0
    limits = {row["name"]: row["b"] for row in change["limits"]}
    assert limits == {name: getattr(after.stats, key) for name, (_, key) in LIMITS.items()}


def test_a_run_its_file_and_keys_from_a_later_release_compare_alike(run, tmp_path):
    later = run.to_dict() | {"races": [{"address": 8}], "waits": {"path": []}}
    parts = [later[key] for key in ("bottleneck", "simulated", "machine", "provenance", "profile")]
    for part in *parts, later["profile"]["lines"][0]:
        part |= {"advice": "shuffle", "gain": [2]}
    (tmp_path / "later.json").write_text(json.dumps(later))
    same = updown.compare(run, run).to_dict()
    assert (same["format"], same["speedup"], same["missing"], same["answer"]) == (1, 1, [], [])
    assert updown.studies.compare(run, later).to_dict() == same
    same["b"]["file"] = str(tmp_path / "later.json")
    assert updown.compare(run, tmp_path / "later.json").to_dict() == same


def test_released_records_are_read_and_their_lacking_settings_are_defaults(run):
    with pytest.warns(UserWarning, match="different applications, 'sum' and 'exec'"):
        change = updown.compare(STORED / "record_1.json", run).to_dict()
    assert change["speedup"] == 500_100 / run.cycles
    assert [row["name"] for row in change["machine"]] == ["nodes", "lanes"]
    unknown = [part for part, rows in change.items() if rows is None]
    assert unknown == ["options", "input", "program", "limits", "phases", "events", "lines"]
    assert "A has no provenance, so options and programs are not compared." in change["missing"]

    first, second, *_ = json.loads((STORED / "sweep_1.json").read_text())["points"]
    assert updown.compare(first["run"], second["run"]).speedup == second["speedup"]


def test_a_profile_without_lines_still_has_events(run):
    change = updown.compare(run, replace(run, profile=replace(run.profile, lines=None))).to_dict()
    assert (change["lines"], len(change["events"])) == (None, len(run.profile.events))
    assert [each.partition(",")[0] for each in change["missing"]] == [
        "B has no cycles by source line"
    ]


def test_phases_of_one_name_are_matched_in_order(run):
    def with_phases(names):
        record = run.to_dict()
        record["profile"]["phases"] = [
            {"name": name, "cycles": at, "bottleneck": "idle"} for at, name in enumerate(names)
        ]
        return record

    rows = updown.compare(with_phases("sppf"), with_phases("spqppf")).to_dict()["phases"]
    assert [[row[side] and row[side]["cycles"] for row in rows] for side in "ab"] == [
        [0, 1, None, 2, None, 3],
        [0, 1, 2, 3, 4, 5],
    ]


def test_other_inputs_and_clocks_are_warned_of(run):
    def of(digest, **graph):
        graph = {"vertices": 2, "edges": 1} | graph
        return replace(run, graph=graph, provenance=run.provenance | {"input": digest})

    for other, warning in [
        (of("b"), "different inputs$"),
        (of(None, edges=2), "different inputs$"),
        (of("b", shuffle_seed=1), "not shuffled alike"),
        (replace(of("a"), config=updown.MachineConfig(clock_ghz=1.0)), "2 GHz and 1 GHz"),
    ]:
        with pytest.warns(UserWarning, match=warning):
            updown.compare(of("a"), other)
    assert updown.compare(of("a"), of(None)).to_dict()["warnings"] == []


def test_what_is_no_run_is_named(run):
    with pytest.raises(updown.InputError, match=r"B must be a Run, .* not list"):
        updown.compare(run, [run])


def profile_of(texts, file="a.udw"):
    """An empty text is a line that did not run."""
    return [{"file": file, "line": at, "text": text} for at, text in enumerate(texts, 1) if text]


def matched(a, b):
    return {old["line"]: new["line"] for old, new in match_lines(a, b) if old and new}


@pytest.mark.parametrize(
    ("before", "after", "expected"),
    [
        ("a,end,b,end", "b,end,a,end", {1: 3, 2: 4, 3: 1, 4: 2}),
        ("a,b,end,end,c", "a,b,,end,c", {1: 1, 2: 2, 4: 4, 5: 5}),
        ("a,end,b,,c", "a,,b,end,c", {1: 1, 3: 3, 5: 5}),
        ("a,x = left;,,c", "a,,x = lift;,c", {1: 1, 4: 4}),
        ("a,x = left;,c", "a,print(1);,x = lift;,c", {1: 1, 2: 3, 3: 4}),
        ("a,x = left;,c", "a,yield;,c", {1: 1, 3: 3}),
        ("a,x=1", "a,,x = 1", {1: 1, 2: 3}),
    ],
    ids=["swapped", "twin idle", "other twin", "other branch", "edited", "replaced", "spaced"],
)
def test_lines_are_matched(before, after, expected):
    assert matched(profile_of(before.split(",")), profile_of(after.split(","))) == expected


def test_files_are_matched_by_folder_by_name_and_by_contents():
    a = {"/x/lib/t.udwh": "ab", "/x/own/t.udwh": "ab", "x/m.udw": "c", "v1.udw": "def", "p": "ghi"}
    b = {"/y/own/t.udwh": "ab", "/y/lib/t.udwh": "ab", "y\\m.udw": "c", "v2.udw": "dez", "q": "gjk"}
    a, b = ([row for file in side for row in profile_of(side[file], file)] for side in (a, b))
    assert {(old["file"], new["file"]) for old, new in match_lines(a, b) if old and new} == {
        ("/x/lib/t.udwh", "/y/lib/t.udwh"),
        ("/x/own/t.udwh", "/y/own/t.udwh"),
        ("x/m.udw", "y\\m.udw"),
        ("v1.udw", "v2.udw"),
    }


@pytest.mark.parametrize("seed", range(20))
def test_every_line_is_found_again_after_insertions(seed):
    draw = random.Random(seed)
    before = [draw.choice(["yield;", "}", "", f"work({at});"]) for at in range(80)]
    after, expected = [], {}
    for number, text in enumerate(before, 1):
        after += [draw.choice(["", f"new_{number}"])] * draw.choice([0] * 8 + [1, 3])
        after.append(text)
        expected |= {number: len(after)} if text else {}
    a, b = profile_of(before), profile_of(after)
    draw.shuffle(b)
    assert matched(a, b) == expected
    assert len(match_lines(a, b)) == len(b)
