"""Sweeps, from Python and from the command line. All of them share one small program."""

import csv
import io
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import updown
from updown.apps import fingerprints, inputs
from updown.apps.programs import package_digest
from updown.cli.commands import app
from updown.studies import Point, Sweep, sweep, sweeping
from updown.studies.sweep_charts import sweep_charts

VALUES = np.arange(1, 2001)
NORMALIZE = updown.apps.normalize


@pytest.fixture(autouse=True)
def store(tmp_path, monkeypatch):
    """No points are stored at first, but compiled code is kept from test to test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("updown.studies.point_store._path", lambda key: tmp_path / "points" / key)
    return tmp_path / "points"


@pytest.fixture
def runs(monkeypatch):
    """The lanes of each run of an application that opens its own files, as normalize does here."""
    finished = []

    def read(name, *, weights=None):
        text = Path(name).read_text() * int(Path(weights).read_text() if weights else 1)
        return np.array(text.split(), int)

    def check(answer, values, lanes):
        finished.append(lanes)

    opening = replace(NORMALIZE, input=inputs.NAMED["file"], prepare=read, check=check)
    monkeypatch.setattr(updown.apps, "normalize", opening)
    Path("input").write_text("1 2 3\n")
    return finished


def normalize(data=VALUES, **options):
    return sweep("normalize", data, **{"lanes": [2, 8], "threads": 1, **options})


def reused(found):
    return [point.reused for point in found.points]


def command(*arguments, given=None):
    words = ["sweep", *map(str, arguments), "--threads", "1"]
    return CliRunner().invoke(app, words, input=given, env={"COLUMNS": "200"})


def test_points_are_the_runs_that_they_stand_for():
    found = normalize(lanes=[8, 2, 8], vary={"dram_latency_cycles": [200, 900]})
    grid = [(point.settings["dram_latency_cycles"], point.lanes) for point in found.points]
    assert grid == [(200, 2), (200, 8), (900, 2), (900, 8)]
    slow = updown.MachineConfig(dram_latency_cycles=900)
    small, large = (NORMALIZE(VALUES, lanes=lanes, config=slow, threads=1) for lanes in (2, 8))
    last = found.points[-1]
    assert last.run["simulated"] == large.to_dict()["simulated"]
    assert (last.bottleneck, last.run["checked"]) == (large.bottleneck.name, True)
    speedup = small.cycles / large.cycles
    assert (last.speedup, last.ideal_speedup, last.efficiency) == (speedup, 4, speedup / 4)


def test_an_interrupted_sweep_goes_on_and_fresh_starts_again(runs):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        normalize("input", on_point=interrupt)
    resumed = normalize("input", max_host_bytes=2**32)
    assert (runs, reused(resumed)) == ([2, 8], [True, False])
    again = normalize("input", fresh=True)
    assert runs == [2, 8, 2, 8]
    assert [each.speedup for each in again.points] == [each.speedup for each in resumed.points]


def rewrite(name, text):
    """Only the contents show the change."""
    before = Path(name).stat()
    Path(name).write_text(text)
    os.utime(name, ns=(before.st_atime_ns, before.st_mtime_ns))
    return {}


@pytest.mark.parametrize(
    "change",
    [
        lambda _: rewrite("input", "1 2 4\n"),
        lambda _: rewrite("weights", "3"),
        lambda _: {"block_size": 8192},
        lambda _: {"config": "hbm2e"},
        lambda _: {"check": False},
        lambda _: {"max_cycles": 10**6},
        lambda patch: patch.setattr(sweeping, "code_digest", lambda: "another release") or {},
        lambda patch: patch.setattr("updown.studies.point_store.FORMAT", 2) or {},
    ],
)
def test_a_stale_point_is_not_reused(change, runs, monkeypatch):
    Path("weights").write_text("2")
    options = {"lanes": 2, "weights": Path("weights")}
    assert [reused(normalize("input", **options)) for _ in range(2)] == [[False], [True]]
    assert reused(normalize("input", **options, **change(monkeypatch))) == [False]


def test_digests_tell_inputs_and_releases_apart(tmp_path):
    def inputs():
        edges = [[("a", "b")], [("a", "c")], [(1, 2)], [(1, 3)], [(1, 2), (2, 3)], [(1, 3), (2, 3)]]
        graphs = [updown.Graph.from_edges(e, directed=way) for e in edges for way in (False, True)]
        return [*graphs, VALUES, VALUES[::-1], VALUES.view(float), [1], [1.0], "genome:8", []]

    first, second = (list(map(fingerprints.Fingerprints({}).of, inputs())) for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)

    (tmp_path / "lib").mkdir()
    releases = set()
    for text in ("one", "two"):
        (tmp_path / "lib" / "kvmsr.udwh").write_text(text)
        releases.add(package_digest.__wrapped__(tmp_path))
    assert len(releases) == 2


def test_an_input_that_changes_midway_is_not_stored(runs, store):
    with pytest.raises(updown.InputError, match="input changed during the sweep"):
        normalize("input", on_point=lambda *_: Path("input").write_text("5 6"))
    assert len(list(store.iterdir())) == 1


def test_standard_input_serves_every_point(runs, monkeypatch):
    found = []
    for text in (b"1 2 3", b"1 2 3", b"4 5"):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text)))
        found += [(each.run["result"]["sum"], each.reused) for each in normalize("-").points]
    assert found == [(6, False)] * 2 + [(6, True)] * 2 + [(9, False)] * 2


def test_a_pipe_that_an_option_names_serves_every_point(runs):
    os.mkfifo("weights")
    for text in ("2", "3"):
        threading.Thread(target=Path("weights").write_text, args=[text], daemon=True).start()
        points = normalize("input", weights="weights").points
        assert [each.run["result"]["sum"] for each in points] == [6 * int(text)] * 2


def test_a_damaged_or_closed_store_loses_nothing(store):
    cycles = [each.cycles for each in normalize().points]
    cut, altered = store.iterdir()
    cut.write_bytes(cut.read_bytes()[:100])
    altered.write_text(altered.read_text().replace('"cycles": ', '"cycles": 1'))
    assert reused(normalize()) == [False, False]

    shutil.rmtree(store)
    store.touch()
    with pytest.warns(UserWarning, match="finished points are not kept"):
        assert [each.cycles for each in normalize().points] == cycles


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lanes": [2, 0]}, "lanes must be a whole number"),
        ({"lanes": []}, "no values for lanes"),
        ({"nodes": [1]}, "nodes or in lanes, not both"),
        ({"lanes": range(1, 10**9)}, "at most 10,000 points"),
        ({"vary": {"jiter": [1]}}, "did you mean 'jitter'"),
        ({"vary": {"block_size": [4096, 5000]}}, r"power of two.*at 2 lanes, block_size=5000"),
        ({"vary": {"memory_nodes": [1, 2]}}, "cannot lie on 2 nodes"),
        ({"vary": {"block_size": [4096]}, "block_size": 8192}, "both given and varied"),
        (
            {"lanes": [2, 2**21], "vary": {"topology": ["polarstar"], "router_radix": [3]}},
            "raise router_radix",
        ),
        ({"checkpoint": "saved"}, "does not take the option checkpoint"),
    ],
)
def test_a_bad_point_is_refused_before_the_first_runs(options, message, store):
    with pytest.raises(updown.InputError, match=message):
        normalize(**options)
    assert not store.exists()


def test_a_setting_without_effect_gets_a_note():
    notes = []
    vary = {"link_latency_cycles": [100], "scheduling_cycles": [5], "network_latency_cycles": [100]}
    normalize(vary=vary | {"hardware_scheduling": [True, False]}, lanes=2, on_note=notes.append)
    assert notes == [
        "link_latency_cycles has no effect on these runs, since it needs topology=polarstar",
        "network_latency_cycles has no effect on these runs, since it needs more than one node",
    ]


def test_pairs_of_bindings_vary():
    done = command(
        "triangles", "graph500:7", "--lanes", 8, "--set", "binding=hash,block+hash", "--json"
    )
    both, pair = json.loads(done.stdout)["points"]
    alone = updown.apps.triangles(updown.read_graph("graph500:7"), lanes=8, binding="block,hash")
    assert both["run"]["simulated"]["cycles"] != pair["run"]["simulated"]["cycles"] == alone.cycles


def test_long_labels_stay_whole():
    settings = {f"a_rather_long_option_{number}": number for number in range(8)}
    run = NORMALIZE([1], lanes=1).to_dict()
    points = [
        Point(lanes=1, settings=dict.fromkeys(settings, each), run=run, speedup=1)
        for each in (1, 2)
    ]
    _, label = sweep_charts(points)["speedup"]["layout"]["yaxis"]["ticktext"]
    assert re.findall(r"(\w+)=2", label) == list(settings)


def test_csv_cells_are_no_formulas():
    points = [Point(lanes=1, settings={"source": "=1+1", "min": -1}, error='@A1,"é"')]
    Sweep("bfs", tuple(points)).write("points.csv")
    (row,) = csv.DictReader(io.StringIO(Path("points.csv").read_text("utf-8-sig")))
    assert (row["source"], row["min"], row["error"]) == ("'=1+1", "-1", '\'@A1,"é"')


def test_the_command_reads_once_and_gives_a_table_csv_json_and_a_page():
    words = ["normalize", "-", "--lanes", "1,4", "--set", "block-size=default,8192"]
    words += ["--set", "multithreading=off"]
    done = command(*words, "--out", "a.csv", "--report", "a.html", given="1 2 3 4")
    again = command(*words, "--out", "a.json", "--json", given="1 2 3 4")
    assert (done.exit_code, again.exit_code, again.stderr.count("an earlier sweep")) == (0, 0, 4)

    record = json.loads(again.stdout)
    assert record == json.loads(Path("a.json").read_text())
    assert record["points"][3]["settings"] == {"block_size": 8192, "multithreading": False}
    rows = csv.DictReader(io.StringIO(Path("a.csv").read_text()))
    for point, row, line in zip(record["points"], rows, done.stdout.splitlines()[1:], strict=True):
        cycles = point["run"]["simulated"]["cycles"]
        assert (int(row["cycles"]), float(row["speedup"])) == (cycles, point["speedup"])
        assert row["result.sum"] == "10.0"
        assert {f"{cycles:,}", row["bottleneck"], row["block_size"]} <= set(line.split())
    assert "Speed-up against the ideal" in Path("a.html").read_text()


def test_several_inputs_each_run_at_every_size():
    found = normalize({"few": VALUES[:100], "many": VALUES})
    named = [(point.settings["input"], point.lanes) for point in found.points]
    assert named == [("few", 2), ("few", 8), ("many", 2), ("many", 8)]
    alone = normalize()
    assert reused(alone) == [True, True]
    assert [point.speedup for point in found.points[2:]] == [p.speedup for p in alone.points]


def test_weak_scaling_compares_edges_a_cycle():
    ended = command("components", "er:6", "--lanes", "2,4,16", "--weak", "--json")
    points = json.loads(ended.stdout)["points"]
    assert [each["settings"]["input"] for each in points] == ["er:6", "er:7", "er:9"]
    rates = [p["run"]["graph"]["edges"] / p["run"]["simulated"]["cycles"] for p in points]
    expected = [rate / rates[0] / ideal for rate, ideal in zip(rates, (1, 2, 8), strict=True)]
    assert [each["efficiency"] for each in points] == pytest.approx(expected)


def test_weak_scaling_takes_other_inputs_to_grow_with_the_machine():
    found = normalize({"few": VALUES[:500], "many": VALUES}, weak=True)
    small, large = found.points
    assert large.efficiency == pytest.approx(small.cycles / large.cycles)
    assert sweep_charts(found.points)["efficiency"]["data"][0]["y"] == [1, large.efficiency]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["random:5", "--lanes", "2,6", "--weak"], "double the smallest size"),
        (["random:5", "--lanes", "2,6", "--weak", "--scales", "5"], "1 input for 2 sizes"),
        (["numbers.txt", "--scales", "5,6"], "need a generator"),
    ],
)
def test_sizes_that_do_not_pair_are_refused(words, message):
    ended = command("normalize", *words)
    assert ended.exit_code == 2 and message in ended.stderr


def test_a_repeated_size_option_adds_points():
    done = command("normalize", "random:2", "--lanes", "4,1", "--lanes", "2,4", "--json")
    assert [point["lanes"] for point in json.loads(done.stdout)["points"]] == [1, 2, 4]


def test_a_point_that_fails_leaves_the_others_and_is_tried_again():
    words = ["normalize", "random:8", "--lanes", 4, "--set", "dram_latency_cycles=25000,200"]
    for second_time in (False, True):
        done = command(*words, "--max-cycles", 25_000, "--json")
        failed, finished = json.loads(done.stdout)["points"]
        assert (done.exit_code, failed["run"], failed["reused"]) == (1, None, False)
        assert "still running after 25,000 cycles" in failed["error"]
        assert (finished["speedup"], finished["reused"]) == (1, second_time)
        assert "1 of 2 points failed" in done.stderr


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--nodes 1,x", "give whole numbers"),
        ("--nodes 16385 --nodes 1", "from 1 to 16,384"),
        ("--nodes 1,16385", "from 1 to 16,384"),
        ("--set jitter", "write KEY=A,B"),
        ("--set jitter=1 --set jitter=2", "jitter is set twice"),
        ("--set topology=flat,torus", "not 'torus'"),
        ("--checkpoint-every -1", "checkpoint-every"),
        ("--set method=push,pull", "must be owners or edgemap or push"),
        ("--set method=push,edgemap --binding hash", "needs the method push"),
        ("--set k=3,4", "unknown machine setting 'k'"),
        ("--out points.txt", "ends in .csv or .json"),
        ("--out absent.csv", "is also an input"),
    ],
)
def test_wrong_usage_is_refused_before_the_input_is_read(words, message):
    done = command("bfs", "absent.csv", *words.split())
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr


# The test's own folder stands for the release, so no earlier point or later edit has an effect.
SAME_CODE = "import os, updown.studies.sweeping as s; s.code_digest = lambda: f'in {os.getcwd()}'"
COMMAND = f"{SAME_CODE}; from updown.cli import main; main()"
KILLED = f"""{SAME_CODE}
import os, signal, numpy, updown
def stop(*_): os.kill(os.getpid(), signal.SIGKILL)
updown.studies.sweep("normalize", numpy.array([1, 2]), nodes=[1, 2], threads=1, on_point=stop)
"""


def test_ranks_go_on_from_a_killed_sweep():
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not mpiexec:
        pytest.skip("the extra mpi is not installed")

    def launch(*words):
        variables = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.run(words, env=variables, input=b"", capture_output=True, timeout=300)

    assert launch(sys.executable, "-c", KILLED).returncode == -signal.SIGKILL
    Path("input").write_text("1 2")
    words = "sweep normalize input --nodes 1,2 --threads 1 --json --out points.json"
    done = launch(mpiexec, "-n", "2", sys.executable, "-c", COMMAND, *words.split())
    assert done.returncode == 0, done.stderr
    record = json.loads(done.stdout)  # Which fails if both ranks have printed.
    assert record == json.loads(Path("points.json").read_text())
    assert [each["reused"] for each in record["points"]] == [True, False]
    alone = NORMALIZE([1, 2], nodes=2, threads=1)
    assert record["points"][1]["run"]["simulated"] == alone.to_dict()["simulated"]


@pytest.mark.parametrize("damage", [False, True])
def test_an_interrupted_point_is_saved_until_it_ends(store, damage):
    def interrupt(stats):
        if stats.cycles > 2000:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        normalize(checkpoint_every=0, on_progress=interrupt)
    (saved,) = store.glob("*.udc")
    if damage:
        saved.write_bytes(saved.read_bytes()[:-9])
    cycles = [point.cycles for point in normalize(checkpoint_every=600).points]
    assert cycles == [point.cycles for point in normalize(fresh=True).points]
    assert not list(store.glob("*.udc"))
