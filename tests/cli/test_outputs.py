"""Every command checks its output files alike, before it reads its input."""

import json
import os
import shutil
import sys
from pathlib import Path

import pytest
from support import ROOT

from updown.errors import InputError
from updown.files import write_atomically

EXAMPLE = ROOT / "examples/reduction.udw"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("run bfs rmat:2 --report data.csv", "does not end in .html"),
        ("sweep bfs rmat:2 --report data.csv", "does not end in .html"),
        ("exec a.udw --nodes 1 --report data.csv", "does not end in .html"),
        ("run bfs rmat:2 --trace data.csv", "does not end in .pftrace"),
        ("run bfs data.csv --report data.csv", "is also an input"),
        ("run bfs data.csv --report link.html", "is also an input"),
        ("sweep bfs data.csv --report link.html", "is also an input"),
    ],
)
def test_a_page_or_a_trace_replaces_no_data(command, line, message):
    Path("data.csv").write_text("1,2\n")
    Path("link.html").symlink_to("data.csv")
    ended = command(line)
    assert (ended.status, Path("data.csv").read_text()) == (2, "1,2\n")
    assert message in ended.err


def test_a_device_needs_no_ending(command):
    assert command(f"run normalize random:1 --lanes 1 --trace {os.devnull}").status == 0


@pytest.mark.parametrize(
    "line",
    [
        "run bfs absent --out no/a.csv",
        "run assemble absent --out no/a.fa",
        "run bfs absent --report no/a.html",
        "run bfs absent --trace no/a.pftrace",
        "run bfs absent --checkpoint no/a",
        "sweep bfs absent --out no/a.csv",
        "sweep bfs absent --report no/a.html",
        "exec absent.udw --nodes 1 --perflog no/a.tsv",
        "compile absent.udw -o no/a.uds",
        "graph info absent --out no/a.csv",
        "graph convert absent no/a.udg",
        "graph generate rmat:2 no/a.udg",
    ],
)
def test_a_missing_folder_is_one_error(command, line):
    message = f"error: cannot write {line.split()[-1]}: there is no folder no"
    assert command(line) == (1, "", message)


@pytest.mark.parametrize(("name", "cause"), [("no/a", "there is no folder"), ("", "is a folder")])
def test_writing_names_the_same_causes(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_atomically(tmp_path / name, b"")


@pytest.mark.parametrize(
    ("line", "noted"),
    [
        ("graph convert g.csv o.csv", True),
        ("graph info g.csv --out o.csv", True),
        ("run components g.csv --lanes 1 --out o.csv", True),
        ("run jaccard g.csv --lanes 1 --out o.csv", True),
        ("graph info g.csv --out o.npz", False),
    ],
)
def test_a_label_that_is_guarded_gets_a_note(command, line, noted):
    Path("g.csv").write_text("source,target\n@bob,ann\nann,cy\n")
    ended = command(line)
    note = "put ' before 1 label that a spreadsheet would take as a formula, such as '@bob'"
    assert (ended.status, note in ended.err) == (0, noted)


def test_exec_is_saved_and_resumed_with_its_lines_and_its_profile(command):
    line = f"exec {ROOT}/examples/reduction.udw --json --stats"
    unbroken = json.loads(command(line).out)
    half = unbroken["simulated"]["cycles"] // 2
    stopped = command(f"{line} --checkpoint run.udc --checkpoint-every 0 --max-cycles {half}")
    assert "still running" in stopped.err
    for how in ("--resume run.udc --checkpoint run.udc", "--resume run.udc"):
        assert json.loads(command(f"{line} {how}").out) | {"host": 0} == unbroken | {"host": 0}


def test_only_charts_need_matplotlib_and_say_so_before_the_run(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    ended = command(f"exec {EXAMPLE} --report a.pdf")
    assert (ended.status, ended.out, "need matplotlib" in ended.err) == (1, "", True)
    assert command(f"exec {EXAMPLE} --report a.html").status == 0


def test_charts_of_a_run_saved_without_a_profile_are_refused_before_it(command):
    shutil.copy(ROOT / "tests/stored/checkpoint_2.udc", "a.udc")
    ended = command(f"exec {EXAMPLE} --resume a.udc --report a.svg")
    assert (ended.status, ended.out) == (1, "")
    assert "no charts, since a.udc was saved without a profile" in ended.err
