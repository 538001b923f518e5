"""`updown replay`, and the command line's part in changing a machine."""

import gzip
import json
from pathlib import Path

import pytest

BANKS = "--set dram_model=hbm2"


def replayed(command, text, options=BANKS):
    Path("t.trace").write_bytes(text if isinstance(text, bytes) else text.encode())
    return command(f"replay t.trace {options}")


@pytest.mark.parametrize(
    "text",
    [
        "0x0 READ 0\n0x40 WRITE 5\n0x80 READ 100\n",
        "\ufeff# A comment\r\n0X0\tread\t0\r\n\r\n  40 P_MEM_WR 5\r\n0x00000080 READ 100",
        gzip.compress(b"0x0 READ 0\n0x40 WRITE 5\n0x80 READ 100\n", mtime=0),
    ],
    ids=["plain", "as others write it", "compressed"],
)
def test_a_trace_gives_its_time_and_rate(command, text):
    found = json.loads(replayed(command, text, f"{BANKS} --json").out)
    assert (found["reads"], found["writes"], found["nanoseconds"]) == (2, 1, 118)
    assert found["gb_per_second"] == 3 * 64 / 118
    assert "118 ns" in replayed(command, text).out


def test_outstanding_requests_and_the_machine_can_be_chosen(command):
    text = "".join(f"{2048 * each:#x} READ 0\n" for each in range(8))

    def time(options):
        return json.loads(replayed(command, text, f"{options} --json").out)["nanoseconds"]

    assert (time(BANKS), time(f"{BANKS} --outstanding 2")) == (32, 4 * 32)
    assert time("") == 100
    Path("m.toml").write_text('dram_model = "hbm2"\ndram_cl_ns = 20.5')
    assert time("--machine m.toml") == 38.5


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("0x40 READ", "does not have three fields"),
        ("0xG0 READ 1", "is no hexadecimal address"),
        ("0x10000000000000000 READ 1", "is no hexadecimal address of 64 bits"),
        ("0x40 FETCH 1", "is neither READ nor WRITE"),
        ("0x40 READ -1", "is no cycle from 0 to"),
        ("0x40 READ 999999999999999", "is no cycle from 0 to"),
    ],
)
def test_a_bad_line_is_named(command, line, cause):
    refused = replayed(command, f"0x0 READ 0\n{line}\n")
    assert refused.status == 1
    assert "t.trace" in refused.err
    assert "2" in refused.err
    assert cause in refused.err


def test_a_trace_needs_a_request(command):
    assert "there are no requests" in replayed(command, "# Nothing\n").err


def test_a_machine_with_banks_shows_and_keeps_its_figures(command):
    assert "dram_faw_ns" not in command("machine").out
    words = "detailed --set clock_ghz=2.5 --set dram_faw_ns=12 --set stacks_per_node=16"
    shown = json.loads(command(f"machine {words} --nodes 2 --json --out m.toml").out)
    assert (shown["lanes"], shown["clock_hz"]) == (8192, 2.5e9)
    assert (shown["dram_faw_ns"], shown["dram_channels"]) == (12, 32)
    assert json.loads(command("machine m.toml --nodes 2 --json").out) == shown


def test_a_program_is_compiled_for_a_machine_file(command):
    Path("p.udw").write_text("local long a[3000];\nthread main { event start() { a[0] = 1; } }")
    Path("m.toml").write_text("scratchpad_kib = 16")
    assert command("compile p.udw --check").status == 0
    assert "a lane has 16,384" in command("compile p.udw --check --machine m.toml").err
