"""Rates have units wherever a person reads them."""

import json
from dataclasses import replace

import pytest
from support import ROOT, run_source

import updown
from updown.cli import results
from updown.studies import Point, Sweep, write_report
from updown.studies.rates import with_unit

RESULT = {
    "edges_per_second": 1422273361.2273362,
    "rate": 2e6,
    "first_alert_seconds": None,
    "parts": {"parse_records_per_second": 51_234},
}


@pytest.fixture(scope="module")
def run():
    return updown.Run.from_machine(run_source(ROOT / "examples/reduction.udw"), result=RESULT)


@pytest.mark.parametrize(
    ("key", "value", "shown"),
    [
        ("updates_per_second", 999_999_999.0, "1 Gupdates/s"),
        ("bytes_per_second", 1500, "1.5 kB/s"),
        ("limit_per_second", 8e11, "800 G/s"),
        ("edges_per_second", 0.0, "0 edges/s"),
        ("edges_per_second", -0.25, "-0.25 edges/s"),
        ("gflops", 1959.3, "1,959 GFLOPS"),
        ("gups", 0.41523, "0.415 GUPS"),
        ("rate", 0.01, None),
        ("edges_per_second", float("nan"), None),
        ("edges_per_second", 10**400, None),
        ("edges_per_second", True, None),
        ("bfs_harmonic_mean_TEPS", 2e9, None),
    ],
)
def test_a_key_tells_the_unit(key, value, shown):
    assert with_unit(key, value) == shown


def test_the_terminal_and_the_pages_have_units_and_files_have_numbers(run, tmp_path):
    sweep = Sweep("exec", (Point(lanes=1, settings={}, run=run.to_dict()),))
    write_report(run, tmp_path / "run.html")
    write_report(sweep, tmp_path / "sweep.html")
    sweep.write(tmp_path / "sweep.csv")
    terminal, page = str(results.rows(run)), (tmp_path / "run.html").read_text()
    for text in terminal, page, (tmp_path / "sweep.html").read_text():
        assert "1.422 Gedges/s" in text and "2 Mrecords/s" in text
    assert "51.23 krecords/s" in terminal and "51.23 krecords/s" in page
    for text in json.dumps(run.to_dict()), (tmp_path / "sweep.csv").read_text():
        assert "1422273361.2273362" in text


def test_graph500_keeps_its_fields(run):
    official = replace(run, app="graph500", result={"bfs_harmonic_mean_TEPS": 1234567890.5})
    assert results.rows(official)[0] == ("bfs_harmonic_mean_TEPS:", "1234567890.5")
