"""A run that is stopped and resumed equals an unbroken one, and a wrong file is refused."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time
import zlib
from functools import partial

import numpy as np
import pytest

import updown
from updown import Graph, InputError, MachineConfig, apps
from updown.apps import ktruss
from updown.machine import checkpoint_file
from updown.machine.checkpoints import carried_by

GRAPH = updown.read_graph("rmat:7")


def outcome(run):
    assert run.checked
    return run.result, run.stats, {name: each.tolist() for name, each in run.values.items()}


def keep_every_checkpoint(application, folder, **options):
    """Run with a checkpoint at every epoch; return the run, and a copy of each."""
    path, copies, write = folder / "latest", [], checkpoint_file.write

    def write_and_copy(*arguments):
        write(*arguments)
        copies.append(shutil.copy(path, folder / str(len(copies))))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(checkpoint_file, "write", write_and_copy)
        patch.setattr(os, "fsync", lambda _: None)
        return application(GRAPH, checkpoint=path, checkpoint_every=0, **options), copies


@pytest.mark.parametrize(
    ("application", "options"),
    [
        (apps.bfs, {"nodes": 2, "config": MachineConfig(jitter=5, network_latency_cycles=800)}),
        # Its search and its direct run are two machines. The latency makes their epochs few.
        (ktruss, {"lanes": 256, "config": MachineConfig(network_latency_cycles=25_000)}),
    ],
)
def test_any_checkpoint_resumes_to_the_same_end(application, options, tmp_path):
    expected = outcome(application(GRAPH, **options))
    saved, copies = keep_every_checkpoint(application, tmp_path, **options)
    assert outcome(saved) == expected
    assert len(copies) > 20
    for turn, copy in enumerate([*copies[:: len(copies) // 3], *copies[-2:]]):
        again = tmp_path / "again"
        resumed = application(GRAPH, resume=copy, checkpoint=again, threads=1 + turn % 3, **options)
        assert outcome(resumed) == expected
    assert outcome(application(GRAPH, resume=again, **options)) == expected


@pytest.mark.parametrize(("application", "options"), [(apps.bfs, {}), (ktruss, {"k": 8})])
def test_mapped_arrays_are_left_out_and_mapped_again(application, options, tmp_path, small_pieces):
    graph = updown.read_graph("graph500:11")
    run = partial(application, graph, lanes=64, **options)
    with pytest.raises(updown.Fault, match="still running"):
        run(checkpoint=tmp_path / "stopped", checkpoint_every=0, max_cycles=1000)
    program = len(json.dumps(carried_by(tmp_path / "stopped", "code")))
    assert (tmp_path / "stopped").stat().st_size - program < 4 * graph.edges + 50 * graph.vertices
    resumed = run(resume=tmp_path / "stopped", checkpoint=tmp_path / "finished")
    assert outcome(resumed) == outcome(run()) == outcome(run(resume=tmp_path / "finished"))


@pytest.mark.parametrize(
    ("application", "options"),
    [
        (apps.bfs, {"graph": GRAPH, "method": "push"}),
        (apps.assemble, {"reads": "genome:7"}),  # Its program has an automaton.
    ],
)
def test_a_checkpoint_brings_its_method_and_program(application, options, tmp_path, monkeypatch):
    path, expected = tmp_path / "stopped", application(lanes=64, **options)
    with pytest.raises(updown.Fault, match="still running"):
        application(lanes=64, checkpoint=path, checkpoint_every=0, max_cycles=2000, **options)
    tuned = updown.compile("thread main { event start() { yield_terminate; } }")
    monkeypatch.setattr("updown.apps.launch.compile_cached", lambda *_: tuned)
    options = {name: each for name, each in options.items() if name != "method"}
    assert outcome(application(lanes=64, resume=path, **options)) == outcome(expected)


@pytest.fixture(scope="module")
def midway(tmp_path_factory):
    _, copies = keep_every_checkpoint(apps.bfs, tmp_path_factory.mktemp("midway"), lanes=64)
    return copies[len(copies) // 2]


def test_a_resumed_run_does_not_simulate_again(midway):
    cycles = []
    real_run = updown._core.Engine.run

    def run(engine, *arguments):
        cycles.append(100 * engine.window)
        real_run(engine, *arguments)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(updown._core.Engine, "run", run)
        finished = apps.bfs(GRAPH, lanes=64, resume=midway)
    assert 0.4 < min(cycles) / finished.cycles < 0.8


def test_another_run_is_refused(midway):
    edges = np.column_stack([GRAPH.degrees.cumsum()[:50] % 128, np.arange(50)])
    for what, call in {
        "application": lambda **same: apps.components(GRAPH, **same),
        "graph": lambda **same: apps.bfs(Graph.from_edges(edges), **same),
        "number of lanes": lambda **same: apps.bfs(GRAPH, **same | {"lanes": 128}),
        "machine settings": lambda **same: apps.bfs(GRAPH, config="hbm2e", **same),
        "program; it had method='owners'": lambda **same: apps.bfs(GRAPH, method="push", **same),
        "input or options; it had source=None": lambda **same: apps.bfs(GRAPH, source=5, **same),
    }.items():
        with pytest.raises(InputError, match=f"another run, which differs in its {what}$"):
            call(lanes=64, resume=midway)


def flip(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def resealed(data):
    header = data[:28] + zlib.crc32(data[36:]).to_bytes(4, "little")
    return header + zlib.crc32(header).to_bytes(4, "little") + data[36:]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "is not a checkpoint"),
        (lambda data: data.replace(b"\r\n", b"\n"), "is not a checkpoint"),
        (lambda data: data[:20], "ends within its header"),
        (lambda data: data[:-1], r"has [\d,]+ bytes instead of"),
        (lambda data: data + b"\n", r"has [\d,]+ bytes instead of"),
        (
            lambda data: data[:8] + b"\5" + data[9:],
            "version 5, and this release reads up to version 4",
        ),
        (lambda data: flip(data, 13), "the header fails its checksum"),
        (lambda data: flip(data, 50), "it fails its checksum"),
        (lambda data: flip(data, len(data) - 9), "it fails its checksum"),
        (lambda data: resealed(flip(data, 36)), "its journal cannot be read"),
        (lambda data: resealed(flip(data, len(data) - 1)), "damaged: the data ends early"),
    ],
)
def test_a_spoilt_file_is_refused(midway, tmp_path, spoil, message):
    path = tmp_path / "spoilt"
    path.write_bytes(spoil(midway.read_bytes()))
    with pytest.raises(InputError, match=message):
        apps.bfs(GRAPH, lanes=64, resume=path)


def test_bad_options_are_refused_and_cost_no_file(tmp_path):
    precious = tmp_path / "graph.txt"
    precious.write_text("0 1\n")
    for options, message in [
        ({"checkpoint": precious}, "exists and is not a checkpoint"),
        ({"checkpoint": tmp_path / "no" / "folder"}, "cannot write"),
        ({"checkpoint": 7}, "named by a path"),
        ({"checkpoint_every": 5}, "needs a checkpoint"),
        ({"checkpoint": tmp_path / "new", "checkpoint_every": -1}, "a number of seconds"),
        ({"resume": tmp_path / "missing"}, "cannot read"),
        ({"resume": tmp_path}, "it is a folder"),
    ]:
        with pytest.raises(InputError, match=message):
            apps.bfs(GRAPH, **options)
    assert list(tmp_path.iterdir()) == [precious]
    assert precious.read_text() == "0 1\n"


def test_a_scripts_own_handler_gets_sigterm_once_the_run_is_saved(tmp_path, monkeypatch):
    monkeypatch.setattr("updown.machine.scheduler._SLICE_SECONDS", 0)
    path, seen, slices = tmp_path / "run", [], []

    def on_progress(_):
        slices.append(None)
        if len(slices) == 30:
            signal.raise_signal(signal.SIGTERM)

    def handler(*_):
        seen.append(shutil.copy(path, tmp_path / "seen"))

    before = signal.signal(signal.SIGTERM, handler)
    try:
        run = apps.bfs(GRAPH, lanes=64, checkpoint=path, on_progress=on_progress)
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    (copy,) = seen
    assert copy.stat().st_size > path.stat().st_size  # It has a state.
    assert outcome(apps.bfs(GRAPH, lanes=64, resume=copy)) == outcome(run)


@pytest.mark.parametrize(("number", "jitter"), [(signal.SIGTERM, None), (signal.SIGKILL, 7)])
def test_a_killed_command_resumes(tmp_path, number, jitter):
    path = tmp_path / "run.udc"
    command = [sys.executable, "-m", "updown", "run", "bfs", "-", "--source", "0", "--json"]
    command += ["--lanes", "64", "--set", f"jitter={jitter or 'off'}"]
    edges = np.column_stack([np.arange(120), np.arange(1, 121)])  # A path takes many rounds.
    text = "".join(f"{u} {v}\n" for u, v in edges)
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    saving = ["--checkpoint", path, "--checkpoint-every", "0", "--threads", "1"]
    with subprocess.Popen([*command, *saving], text=True, **pipes) as child:
        child.stdin.write(text)
        child.stdin.close()
        while child.poll() is None and not (path.exists() and path.stat().st_size > 20_000):
            time.sleep(0.01)
        child.send_signal(number)
        assert child.stdout.read() == ""
        if number == signal.SIGTERM:
            assert (
                child.stderr.read() == f"note: stopped by SIGTERM; continue with --resume {path}\n"
            )
        assert child.wait() == (143 if number == signal.SIGTERM else -9)

    config = MachineConfig(jitter=jitter)
    search = partial(apps.bfs, Graph.from_edges(edges), source="0", lanes=64, config=config)
    if jitter:
        resumed = search(resume=path).to_dict()
    else:
        cold = os.environ | {"UPDOWN_CACHE": str(tmp_path / "cache")}
        resuming = [*command, "--resume", path, "--threads", "2"]
        resumed = json.loads(subprocess.check_output(resuming, input=text, text=True, env=cold))
    unbroken = search().to_dict()
    assert resumed | {"host": None} == unbroken | {"host": None}


def test_an_unfinished_run_is_not_overwritten(midway):
    before = midway.read_bytes()
    with pytest.raises(updown.InputError, match="holds an unfinished run"):
        apps.bfs(GRAPH, lanes=64, checkpoint=midway)
    assert midway.read_bytes() == before


def test_a_failed_save_does_not_end_the_run(tmp_path, monkeypatch):
    def full_disk(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(checkpoint_file, "write", full_disk)
    with pytest.warns(UserWarning, match="goes on without this checkpoint.*No space"):
        assert apps.bfs(GRAPH, lanes=64, checkpoint=tmp_path / "run", checkpoint_every=0).checked


def test_a_finished_run_keeps_its_profile_and_may_be_resumed_without(tmp_path):
    run = partial(ktruss, GRAPH, lanes=64)  # It has two machines.
    saved = run(checkpoint=tmp_path / "run", profile="lines", trace_lanes=[1])
    resumed = run(resume=tmp_path / "run", profile="lines", trace_lanes=[1])
    assert (resumed.profile.to_dict(), resumed.lane_trace) == (
        saved.profile.to_dict(),
        saved.lane_trace,
    )
    assert run(resume=tmp_path / "run", profile="events").profile.events == saved.profile.events
    assert outcome(run(resume=tmp_path / "run")) == outcome(saved)
    with pytest.raises(InputError, match="holds no trace of these lanes"):
        run(resume=tmp_path / "run", trace_lanes=[2])


def test_a_profile_cannot_begin_midway(midway):
    with pytest.raises(InputError, match="holds no profile of events"):
        apps.bfs(GRAPH, lanes=64, resume=midway, profile="events")
