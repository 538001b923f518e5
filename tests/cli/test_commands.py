"""The command, run as a user runs it."""

import contextlib
import gzip
import json
import os
import pty
import select
import signal
import subprocess
import sys

import pytest
from support import ROOT

UPDOWN = [sys.executable, "-m", "updown"]
HELLO = """
#include "greeting.udwh"
thread main {
    event start(long a, long b) { print(GREETING " %ld", b * FACTOR); yield_terminate; }
    event other(long a, long b) { print("%ld %ld", a, b); }
}
"""


@pytest.fixture
def updown(tmp_path):
    (tmp_path / "hello.udw").write_text(HELLO)
    (tmp_path / "headers").mkdir()
    (tmp_path / "headers" / "greeting.udwh").write_text('#define GREETING "hello"')
    (tmp_path / "g.txt.gz").write_bytes(gzip.compress(b"# a comment\n1 2\n2 3\n3 1\n3 9\n"))
    (tmp_path / "loop.uds").write_text("event main::start:\nprint 'go'\nloop: jmp loop\n")
    (tmp_path / "fault.uds").write_text("event main::start:\nprint 'before'\ndivi X8 X16 0\n")

    def run(command, status=0):
        done = subprocess.run(
            UPDOWN + command.split(), cwd=tmp_path, capture_output=True, text=True
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr
        return done

    return run


def test_run_prints_the_answer_and_its_cost(updown):
    done = updown("run triangles g.txt.gz --nodes 2")
    rows = dict(map(str.strip, line.split("  ", 1)) for line in done.stdout.splitlines())
    assert (rows["Triangles"], rows["Host check"]) == ("1", "agreed")
    assert rows["Machine"] == "2 nodes, 4,096 lanes"
    assert rows.keys() >= {"Simulated time", "Lane utilisation", "DRAM traffic", "Network traffic"}
    assert "\x1b" not in done.stderr


def test_run_as_json(updown):
    command = "run triangles rmat:6 --json --lanes 8 --no-check --set threads_per_lane=128"
    run = json.loads(updown(command).stdout)
    assert (run["app"], run["graph"]["vertices"], run["checked"]) == ("triangles", 64, False)
    assert run["result"]["triangles"] > 0
    assert run["simulated"]["seconds"] == run["simulated"]["cycles"] / 2e9
    assert run["simulated"].keys() >= {"instructions", "busy_cycles", "events", "threads"}
    assert 0 < run["host"]["engine_seconds"] < run["host"]["seconds"]
    assert run["host"]["peak_bytes"] > 2**20
    assert run["host"]["bytes_per_lane"] == run["host"]["peak_bytes"] // 8
    assert (run["machine"]["lanes"], run["prints"]) == (8, [])


def test_exec_prints_the_form_of_the_recorded_vectors(updown):
    vector = ROOT / "tests" / "isa" / "conformance" / "delivery.uds"
    done = updown(f"exec --machine fastsim {vector}")
    assert done.stdout == vector.with_suffix(".expected").read_text()


def test_exec_with_an_entry_and_arguments(updown):
    done = updown(
        "exec hello.udw -I headers -D FACTOR --entry main::other --arg -3 --arg 0x10 --json"
    )
    assert json.loads(done.stdout)["prints"] == [{"cycle": 2, "lane": 0, "text": "-3 16"}]
    assert "1 thread waits, on lane 0, in main::other" in done.stderr


def test_compiled_assembly_runs_the_same(updown):
    options = "hello.udw -I headers -D FACTOR=2"
    assert updown(f"compile {options} -o hello.uds").stdout == ""
    direct = updown(f"exec {options}").stdout
    assert "hello 33554432" in direct
    assert updown("exec hello.uds").stdout == direct
    assert "main::start" in updown(f"compile {options} -O0 --emit ir").stdout
    report = json.loads(updown(f"compile {options} --check --json").stdout)
    assert report["events"] == ["main::start", "main::other"]


def test_a_program_file_runs_and_disassembles(updown):
    options = "hello.udw -I headers -D FACTOR=2"
    updown(f"compile {options} -o hello.bin")
    assert updown("exec hello.bin --entry 0").stdout == updown(f"exec {options}").stdout
    assert "event main__other:" in updown("compile hello.bin").stdout


def test_output_in_the_forms_of_fastsim(updown, tmp_path):
    vector = ROOT / "tests" / "isa" / "recorded" / "logging.uds"
    printed = updown(f"exec {vector} --log-format fastsim --perflog log.tsv").stdout
    assert printed.splitlines()[:-1] == vector.with_suffix(".basim").read_text().splitlines()

    def without_host_seconds(path):
        return [line.partition("\t")[2] for line in path.read_text().splitlines()]

    recorded = without_host_seconds(vector.with_suffix(".tsv"))
    assert without_host_seconds(tmp_path / "log.tsv") == recorded


def test_watching_a_lane(updown):
    done = updown("run triangles g.txt.gz --lanes 2 --watch 1 --set jitter=5")
    assert " 1 [thread 0] Triangles::kv_prepare(2, " in done.stderr
    assert "divi X8 X16 0" in updown("exec fault.uds --watch 0 --watch-instructions", 1).stderr


def test_a_failed_compilation_keeps_the_old_output(updown, tmp_path):
    (tmp_path / "hello.uds").write_text("old")
    assert "hello.udw:4:" in updown("compile hello.udw -I headers -o hello.uds", 1).stderr
    assert (tmp_path / "hello.uds").read_text() == "old"


def test_a_fault_follows_what_was_printed(updown):
    done = updown("exec fault.uds", 1)
    assert done.stdout == "2 0 before\n"
    assert done.stderr.startswith("fault.uds:3:1: fault: division by zero")


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("run triangles missing.txt", 1, "missing.txt"),
        ("run triangles g.txt.gz --machine big", 1, "neither a file nor a preset"),
        ("run squares g.txt.gz", 2, "squares"),
        ("run triangles g.txt.gz --nodes 0", 2, "nodes must be"),
        ("run triangles g.txt.gz --set speed=2", 2, "unknown machine setting"),
        ("exec missing.uds", 1, "cannot read missing.uds"),
        ("exec loop.uds --entry main::begin", 1, "no event 'main::begin'"),
        ("exec loop.uds --arg x", 2, "not an integer"),
        ("exec loop.uds --max-cycles 1000", 1, "still running after 1,000 cycles"),
        ("exec loop.uds --watch 2048", 1, "from 0 to 2,047"),
        ("exec loop.uds x.bin", 1, "cannot be linked with others"),
        ("compile loop.uds --emit bin", 2, "a binary needs a file"),
        ("compile loop.uds -o loop.uds", 2, "is also an input"),
    ],
)
def test_mistakes(updown, command, status, message):
    assert message in updown(command, status).stderr


def test_a_terminal_shows_progress_and_ctrl_c_ends_an_endless_loop(updown, tmp_path):
    ours, theirs = pty.openpty()
    process = subprocess.Popen(
        [*UPDOWN, "exec", "loop.uds"],
        cwd=tmp_path,
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    shown = b""
    try:
        while b"M instructions" not in shown:
            assert select.select([ours], [], [], 120)[0], shown
            shown += os.read(ours, 4096)
        process.send_signal(signal.SIGINT)
        with contextlib.suppress(OSError):
            while select.select([ours], [], [], 120)[0] and (more := os.read(ours, 4096)):
                shown += more
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(ours)
    assert b"Traceback" not in shown
