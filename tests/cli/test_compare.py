"""`updown compare`, and the files that it is given."""

import json
import random
import shutil
from pathlib import Path

import pytest
from support import ROOT

from updown.studies.comparison import reading

EXAMPLE = ROOT / "examples/reduction.udw"
RELEASED = (ROOT / "tests/stored/record_1.json").read_text()


def changed(**parts):
    record = json.loads(RELEASED)
    for name, part in parts.items():
        record[name] = record.get(name, {}) | part if isinstance(part, dict) else part
    return json.dumps(record)


@pytest.fixture
def against(command):
    """Compares the released record with these contents."""

    def compare(contents, options=""):
        Path("a.json").write_text(RELEASED)
        Path("b.json").write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return command(f"compare a.json b.json {options}")

    return compare


def words(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_two_runs_of_an_application(command):
    line = "run sort random:10 --json --stats"
    Path("a.json").write_text(command(f"{line} --lanes 1").out)
    Path("b.json").write_text(command(f"{line} --lanes 8 --block-size 4096").out)
    a, b = (
        json.loads(Path(name).read_text())["simulated"]["cycles"] for name in ("a.json", "b.json")
    )
    ended = command("compare a.json b.json")
    assert (ended.status, ended.err) == (0, "")
    assert f"Speed-up  {a / b:.3g}: B takes {a - b:,} fewer cycles" in ended.out
    assert {"block_size 32768 4096", "lanes 1 8", "Busy cycles by event"} <= set(words(ended.out))
    assert "A and B have no cycles by source line" in ended.out
    assert json.loads(command("compare a.json b.json --json").out)["speedup"] == a / b


def test_moved_and_edited_lines(command):
    shutil.copy(EXAMPLE, "a.udw")
    Path("a.json").write_text(command("exec a.udw --profile --json").out)
    Path("a.udw").write_text("\n" + EXAMPLE.read_text().replace("ptr[i];", "ptr[i] * n;"))
    Path("b.json").write_text(command("exec a.udw --profile --json").out)
    last = words(command("compare a.json b.json").out)[-1]
    assert last.endswith("+10 a.udw:13 -> 14 (edited) result = result + scratchpad_ptr[i] * n;")


def test_answers_show_where_they_differ_and_cannot_steer_the_terminal(command):
    for name, last, text in ("a.json", 0.1, "x"), ("b.json", 0.100000000001, "\x1b[2J\udcff"):
        result = {"top": [[1, 0.5], [2, last], [3, last]], "note": text}
        Path(name).write_text(changed(app=text, result=result))
    ended = command("compare a.json b.json")
    assert "top[1][1] and 1 more 0.1 0.100000000001" in words(ended.out)
    assert "warning: the runs are of different applications" in ended.err
    assert "\x1b" not in ended.out + ended.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_a_redirect_of_powershell_is_read(against, encoding):
    text = RELEASED.replace("\n", "\r\n").replace("500100", "250050.0")
    change = json.loads(against(text.encode(encoding), "--json").out)
    assert (change["speedup"], repr(change["b"]["cycles"])) == (2, "250050")


def test_a_run_of_no_cycles_has_no_speedup(against):
    idle = changed(simulated={"cycles": 0, "seconds": 0})
    assert json.loads(against(idle, "--json --report a.svg").out)["speedup"] is None
    assert "B took no cycles" in against(idle).out


BAD = {
    "b.json is empty": " \n",
    "b.json is cut short: its JSON breaks off at line 6": RELEASED[:64],
    "b.json is not JSON at line 1, column 1": "Graph  8,192 vertices\n",
    "b.json is not JSON: byte 1 is not UTF-8": b"\x1f\x8b\x08\x08",
    "more after its first JSON value, at line 49": RELEASED * 2,
    "is the record of a sweep": (ROOT / "tests/stored/sweep_1.json").read_text(),
    "is the record of a projection": '{"format": 1, "projected": {"cycles": 5}}',
    "b.json is not the record of a run": "[1]",
    "has format 2, and this updown reads format 1": changed(format=2),
    'simulated.cycles must be a whole number from 0 to 2^80, not "9"': changed(
        simulated={"cycles": "9"}
    ),
    "not -1": changed(simulated={"cycles": -1}),
    "not true": changed(simulated={"cycles": True}),
    'simulated.seconds must be a number from 0 to 2^80, not "nan"': changed(
        simulated={"seconds": float("nan")}
    ),
    "profile.phases[0].cycles is missing": changed(profile={"phases": [{"name": ""}]}),
    "profile.events is longer than the limit": changed(profile={"events": [0] * 100_001}),
    "too many digits": "9" * 5000,
    "nested deeper than the limit": "[" * 100_000,
    "of 64 levels": changed(result={"deep": json.loads("[" * 70 + "]" * 70)}),
}


@pytest.mark.parametrize("message", BAD)
def test_what_is_no_record_is_explained(against, message):
    ended = against(BAD[message])
    assert (ended.status, ended.out) == (1, "")
    assert message in ended.err


def test_a_huge_file_and_a_report_over_an_input_are_refused(against, command):
    assert against(RELEASED, "--report a.json").status == 2
    with Path("b.json").open("wb") as file:
        file.truncate(reading.MOST_BYTES + 1)
    assert "larger than the limit of 64 MiB" in command("compare a.json b.json").err


def places(value):
    for key in value if isinstance(value, dict) else range(len(value[:2])):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from places(value[key])


def test_any_value_anywhere_gives_a_comparison_or_an_error(command):
    Path("a.json").write_text(text := command(f"exec {EXAMPLE} --profile --json").out)
    draw, statuses = random.Random(1), set()
    for _ in range(60):
        record = json.loads(text)
        holder, key = draw.choice(list(places(record)))
        holder[key] = draw.choice(
            [None, [], {}, [[]], "", "x", 0, -1, 1e-320, 2**79, 10**400, True]
        )
        Path("b.json").write_text(json.dumps(record))
        ended = command(draw.choice(["compare a.json b.json", "compare b.json a.json"]))
        assert ended.out.startswith("A ") or ended.err.startswith("error: b.json")
        statuses.add(ended.status)
    assert statuses == {0, 1}
