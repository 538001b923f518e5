"""The options that show where the time goes, and `updown machine`."""

import json
import sys

import pytest
from support import ROOT
from typer.testing import CliRunner

from updown.cli.commands import app

EXAMPLE = ROOT / "examples" / "reduction.udw"


def updown(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), env={"COLUMNS": "200"})


def test_every_run_ends_with_its_bottleneck_and_a_next_step():
    *_, bottleneck, step = updown("exec", EXAMPLE).stderr.splitlines()
    assert bottleneck.startswith("Bottleneck        The run is limited by")
    assert step.startswith("Next step") and "at most" in step


def test_stats_list_events_and_a_profile_adds_lines():
    stats, profile = (updown("exec", EXAMPLE, option).stderr for option in ("--stats", "--profile"))
    assert "main::reduction" in stats
    assert "reduction.udw:" not in stats
    assert "reduction.udw:13  result = result + scratchpad_ptr[i];" in profile

    record = json.loads(updown("exec", EXAMPLE, "--profile", "--json").stdout)
    for part in ("events", "lines"):
        cycles = sum(each["busy_cycles"] for each in record["profile"][part])
        assert cycles == record["simulated"]["busy_cycles"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--trace-lanes", "3"], "add --trace FILE"),
        (["--trace", "t", "--trace-lanes", "5-3"], "'5-3' is not a lane or a range"),
        (["--trace", "t", "--trace-lanes", "0-999999999"], "from 0 to 2,047, not 2048"),
        (["--trace", "t", "--trace-limit", "0"], "the trace limit must be"),
        (["--perflog", "t.html", "--report", "t.html"], "t.html is also --perflog"),
        (["--report", EXAMPLE], "is also an input"),
        (["--perflog", "included.udwh"], "like a source file"),
        (["--set", "topology=torus"], "topology must be flat or polarstar, not 'torus'"),
    ],
)
def test_wrong_usage_is_refused_before_the_run(options, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    done = updown("exec", EXAMPLE, *options)
    assert (done.exit_code, done.stdout, list(tmp_path.iterdir())) == (2, "", [])
    assert message in done.stderr


def test_machine_gives_the_papers_figures():
    node = json.loads(updown("machine", "hbm2e", "--json").stdout)
    assert node["dram_bandwidth"] == 3.68e12
    assert (round(node["accelerator_watts"]), int(node["accelerator_area"])) == (29, 128)
    assert node["edges_per_second_per_watt"] == 3.68e12 / 8 / 500

    shown = updown("machine", "--nodes", 16384, "--set", "topology=polarstar").stdout
    for figure in ("33,554,432 lanes", "8.192 MW", "3,294", "36,234"):
        assert figure in shown


def test_a_report_and_a_trace_are_written_and_a_cut_is_told(tmp_path):
    report, trace = tmp_path / "run.html", tmp_path / "run.pftrace"
    whole = updown("exec", EXAMPLE, "--profile", "--report", report, "--trace", trace)
    assert "warning" not in whole.stderr
    assert "reduction.udw:13" in report.read_text()
    assert b"main::reduction" in trace.read_bytes()

    cut = updown("exec", EXAMPLE, "--trace", trace, "--trace-lanes", "0-1", "--trace-limit", 4)
    assert "the trace is cut short on 1 of 2 lanes (0)" in cut.stderr


def test_a_missing_extra_is_named_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "plotly", None)
    done = updown("exec", EXAMPLE, "--report", tmp_path / "run.html")
    assert (done.stdout, list(tmp_path.iterdir())) == ("", [])
    assert "need plotly" in str(done.exception)
    assert "pip install plotly jinja2 perfetto" in str(done.exception)
