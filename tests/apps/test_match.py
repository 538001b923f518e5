"""Every run here uses one compiled program, and most register several patterns at once."""

import json
import re
from random import Random

import numpy as np
import pattern_cases as cases
import pytest
from support import GRAPHS, ROOT, needs_graphs

from updown import CheckError, MachineConfig
from updown.apps import match
from updown.apps.match import driver, encoding, planner, selection, sharing
from updown.lib.records import building
from updown.records.generator import PLANTED_PERSON

ACCOUNTS = dict.fromkeys("abc", "Account")
PATH = {"report": ["a", "c"], "edges": ["a Knows b", "b Knows c"], "vertices": ACCOUNTS}


@pytest.fixture
def run_match(tmp_path):
    def run(records, *patterns, **options):
        (tmp_path / "schema.toml").write_text(cases.SCHEMA)
        (tmp_path / "records.csv").write_text(cases.csv_text(records), encoding="utf-8")
        paths = [tmp_path / f"p{number}.toml" for number in range(len(patterns))]
        for path, pattern in zip(paths, patterns, strict=True):
            path.write_text(cases.toml_text(pattern))
        schema = tmp_path / "schema.toml"
        return match(tmp_path / "records.csv", schema=schema, pattern=paths, threads=1, **options)

    return run


def knows(pairs):
    return [{"type": "Knows", "from": source, "to": target} for source, target in pairs]


@needs_graphs
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("data_minimal.csv", {"nodes": 4, "block_size": 7}),
        ("data_minimal.csv", {"nodes": 1, "stream": True, "rate": 1e12, "block_size": 1}),
        ("data_r100.csv", {"nodes": 1, "stream": True}),
        ("data_r100.csv", {"nodes": 4, "block_size": 1000}),
        ("data_r10.csv.gz", {"lanes": 128, "stream": True, "rate": 1e10}),
    ],
)
def test_the_agile_samples_give_their_published_answers(name, options):
    expected = json.loads((GRAPHS / "agile" / "expected.json").read_text())[name]
    run = match(GRAPHS / "agile" / name, threads=1, check=False, **options)
    assert run.values["person"].tolist() == expected["exact_match_persons"]
    assert run.result["records"] == expected["records"]
    if "stream" in options:
        assert run.result["first_match_record"] == expected["first_match_record"]


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (1, {"lanes": 64}),
        (2, {"lanes": 3, "config": MachineConfig(jitter=2)}),
        (3, {"lanes": 64, "stream": True, "rate": 1e5}),
        (4, {"lanes": 1, "stream": True, "rate": 1e15, "config": MachineConfig(jitter=4)}),
        (5, {"lanes": 2100, "stream": True, "rate": 1e10, "config": MachineConfig(jitter=5)}),
    ],
)
def test_random_patterns_agree_with_brute_force(run_match, seed, options):
    random = Random(seed)
    records = cases.random_records(random, 36)
    patterns = [cases.random_pattern(random) for _ in range(30)]
    run = run_match(records, *patterns, **options)
    assert sum(each["matches"] > 0 for each in run.result["patterns"].values()) >= 12

    for number, pattern in enumerate(patterns):
        expected = cases.brute_force(pattern, records)
        own = run.values["matched pattern"] == f"p{number}"
        columns = [run.values[name][own].astype(str) for name in pattern["report"]]
        summary = {"matches": len(expected)}
        if "stream" in options:
            columns.append(run.values["first record"][own].astype(str))
            summary["first_match_record"] = min(expected.values(), default=None)
        rows = [tuple(map(str, (*row, first)))[: len(columns)] for row, first in expected.items()]
        assert sorted(zip(*columns, strict=True)) == sorted(rows), pattern
        assert run.result["patterns"][f"p{number}"] == summary


@pytest.mark.parametrize("options", [{}, {"stream": True, "rate": 1e12}])
def test_striped_joins_find_the_same(run_match, monkeypatch, options):
    random = Random(6)
    records = cases.random_records(random, 36)
    patterns = [cases.random_pattern(random) for _ in range(20)]
    plain = run_match(records, *patterns, lanes=7, **options)
    monkeypatch.setattr(planner, "_HUB_ROWS", 0)
    monkeypatch.setattr(encoding, "_ROWS_A_COPY", 1.01 / 16)  # Wherever one side is the larger.
    striped = run_match(records, *patterns, lanes=7, config=MachineConfig(jitter=6), **options)
    assert striped.checked and striped.result["patterns"] == plain.result["patterns"]
    assert striped.stats.instructions > 1.5 * plain.stats.instructions


def test_a_hub_of_a_join_is_spread_over_lanes(run_match):
    records = knows([(5000, 0), *((0, i) for i in range(1, 1001))])
    pattern = {**PATH, "report": ["c"], "edges": ["5000 Knows b", "b Knows c"]}
    pattern["vertices"] = dict.fromkeys("bc", "Account")
    result = run_match(records, pattern, lanes=256).result
    assert result["matches"] == 1000
    assert result["match_cycles"] < 200 * 1000  # Requests for one key take 1,076 each.


def test_a_hub_does_not_hold_up_a_stream(run_match):
    pattern = {"report": ["a"], "edges": ["a Knows 7"], "vertices": {"a": "Account"}}
    star = knows((0, i) for i in range(1, 2001))
    run = run_match(star, pattern, lanes=256, stream=True, rate=1e10)
    assert run.checked and run.result["match_cycles"] < 200 * len(star)


def test_the_check_sees_an_edge_that_a_stream_has_lost(run_match, monkeypatch):
    read = building.read_graph
    monkeypatch.setattr(
        building, "read_graph", lambda graph: (rows := read(graph))._replace(edges=rows.edges[1:])
    )
    with pytest.raises(CheckError, match="the number of edges"):
        run_match(knows([(1, 2), (2, 3)]), PATH, lanes=1, stream=True)


@pytest.mark.parametrize("options", [{}, {"stream": True, "rate": 1e15}])
def test_the_deepest_plan_fits_the_scratchpad(run_match, monkeypatch, options):
    room = sharing.room_for_offers
    monkeypatch.setattr(sharing, "room_for_offers", lambda config, _: room(config, 47))
    run = run_match(knows((i, i + 1) for i in range(100)), PATH, lanes=1, **options)
    assert run.result["matches"] == 99


def test_a_shallow_plan_has_fewer_levels():
    file, (pattern,) = driver._open("agile:17", reading=driver.Reading())
    records = selection.mark_repeats(driver.read_on_host(file).records)
    assert planner.plan(pattern, records, shallow=True).depth < planner.plan(pattern, records).depth


def test_distances_are_those_of_a_sphere(run_match):
    """Within a millionth of a mile, across the date line, at a pole and between antipodes."""
    places = [(40.67, -73.94), (40.85, -73.84), (-33.9, 179.9), (-33.8, -179.9), (90, 5), (0, 0)]
    places += [(-30, 100), (29.5, -80)]
    records = [
        {"type": "Account", "from": i, "lat": a, "lon": b} for i, (a, b) in enumerate(places)
    ]
    patterns = []
    for i in range(len(places) - 1):
        miles = cases.miles(*places[i], *places[i + 1])
        within = f"{miles - 1e-6} < miles(a.lat, a.lon, b.lat, b.lon) < {miles + 1e-6}"
        vertices = dict.fromkeys("ab", "Account")
        patterns.append({"report": ["a", "b"], "where": ["a < b", within], "vertices": vertices})
    run = run_match(records, *patterns, lanes=8)
    assert run.values["a"].tolist() == list(range(7))
    assert run.values["b"].tolist() == list(range(1, 8))


@pytest.mark.parametrize(("method", "lanes"), [("requests", 64), ("owners", 256)])
def test_a_records_work_does_not_grow_with_the_graph(run_match, method, lanes):
    """Every second record completes a match, beside ever more partial matches that are far away."""

    def stream(paths):
        records = knows((i + step, i + step + 1) for i in range(0, 3 * paths, 3) for step in (0, 1))
        result = run_match(records, PATH, lanes=lanes, stream=True, rate=2e6, method=method).result
        assert result["matches"] == paths
        return result

    small, large = stream(30), stream(600)
    assert large["mean_latency_seconds"] < 1.1 * small["mean_latency_seconds"]
    assert large["worst_latency_seconds"] < 1.5 * small["worst_latency_seconds"]
    assert 0 < large["first_alert_seconds"] <= large["worst_latency_seconds"]


def test_overload_queues_in_linear_time(run_match):
    """All records arrive at once, and those of a hub each cause many tasks."""

    def work_per_match(degree):
        records = knows(
            [*((i, 0) for i in range(1, 101)), *((0, -i % 2**64) for i in range(1, degree))]
        )
        run = run_match(records, PATH, lanes=2, stream=True, rate=1e15)
        assert run.result["matches"] == 100 * (degree - 1)
        assert len(run.prints) == 10
        return run.result["match_cycles"] / run.result["matches"]

    assert work_per_match(81) < 1.2 * work_per_match(11)


def test_tasks_survive_a_full_backlog(run_match, monkeypatch):
    monkeypatch.setattr(driver, "_BACKLOG_BYTES_PER_LANE", 4096)
    monkeypatch.setattr(driver, "_LEAST_BACKLOG_BYTES", 0)
    records = knows([*((i, 0) for i in range(1, 31)), *((0, i) for i in range(31, 61))])
    assert run_match(records, PATH, lanes=1).result["matches"] == 900


def test_rows_with_one_digest_stay_apart(run_match, monkeypatch):
    def crc(word):
        word ^= 2**64 - 1
        for _ in range(64):
            word = word >> 1 ^ 0xC96C5795D7870F42 * (word & 1)
        return word ^ 2**64 - 1

    tables, register = [], driver._register
    monkeypatch.setattr(
        driver, "_register", lambda *given: tables.append(register(*given)) or tables[0]
    )
    pairs = [(source, -crc(source) % 2**64) for source in range(5)]
    pattern = {
        "report": ["a", "b"],
        "edges": ["a Knows b"],
        "vertices": dict.fromkeys("ab", "Account"),
    }
    run = run_match(knows(pairs * 2), pattern, lanes=4, stream=True, rate=1e15)
    assert run.values["first record"].tolist() == [1, 2, 3, 4, 5]
    assert np.diff(tables[0][0].read().keys).tolist() == [1] * 4  # They did collide.


def test_latency_under_overload_falls_with_more_lanes():
    runs = [match("agile:10", lanes=n, stream=True, rate=1e10, threads=1) for n in (4, 32)]
    assert all(run.values["person"].tolist() == [PLANTED_PERSON] for run in runs)
    few, more = (run.result for run in runs)
    assert few["first_match_record"] == more["first_match_record"]
    assert more["mean_latency_seconds"] < few["mean_latency_seconds"] / 3
    assert few["median_latency_seconds"] < few["p99_latency_seconds"] < few["worst_latency_seconds"]
    # The last record arrives at once, and waits for nearly the whole stream.
    assert few["worst_latency_seconds"] == pytest.approx(few["match_cycles"] / 2e9, rel=0.01)


def test_a_file_without_records_has_no_match(run_match):
    result = run_match([], PATH, lanes=1, stream=True).result
    assert (result["matches"], result["first_match_record"]) == (0, None)
    assert result["mean_latency_seconds"] is None


def test_the_check_sees_a_wrong_first_record(run_match, monkeypatch):
    right = driver._matches
    monkeypatch.setattr(driver, "_matches", lambda *given: right(*given) + np.array([1, 0, 0]))
    with pytest.raises(CheckError, match=r"a match of p0 failed.*\[3, 1, 3\].*\[2, 1, 3\]"):
        run_match(knows([(1, 2), (2, 3)]), PATH, lanes=1, stream=True)


def test_the_check_sees_a_mistake_in_which_records_fit(run_match, monkeypatch):
    monkeypatch.setattr(selection, "HAS_EDGE", 1 << 62)  # No record has it.
    with pytest.raises(CheckError, match="gives 0, and the host 1"):
        run_match(knows([(1, 2), (2, 3)]), PATH, lanes=1)


def test_the_manuals_example_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/reference/applications/match.md").read_text()
    blocks = re.findall(r"^```(\w*)\n(.*?)^```", page, re.M | re.S)
    assert [language for language, _ in blocks] == ["csv", "toml", "toml", "python"]
    for _, text in blocks[:-1]:
        (tmp_path / text.split()[1]).write_text(text)
    exec(blocks[-1][1], {})


def test_spaces_within_a_constant_count_and_those_around_it_do_not(tmp_path):
    schema, pattern, records = (tmp_path / name for name in ("s.toml", "p.toml", "r.csv"))
    schema.write_text('[vertices.A]\nid_kind = "text"\n[edges.Pays]\nsource = 1\ntarget = 2')
    pattern.write_text('''report = ["b"]\nedges = ["'ACME  LTD '  Pays b"]\nvertices.b = "A"''')
    records.write_text("ACME  LTD,bob\nACME LTD,cy\n")
    run = match(records, schema=schema, pattern=pattern, lanes=4)
    assert run.result["first_matches"] == [{"b": "bob"}]
