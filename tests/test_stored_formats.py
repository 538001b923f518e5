"""A sample of each stored format, as the release that introduced its version wrote it.

The samples must never be remade. Those of `.udg` are in graphs/data, and machine states in
machine/states_of_version_1. answers.jsonl has a line for each application; add to it.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import updown
from updown import Answer, Machine, MachineConfig
from updown.cli.commands import app
from updown.graphs.results import write_vertex_results
from updown.isa import portable
from updown.machine.checkpoints import carried_by

STORED = Path(__file__).with_name("stored")
ANSWERS = [json.loads(line) for line in (STORED / "answers.jsonl").read_text().splitlines()]

IDLE = updown.compile("thread main { event start() { yield_terminate; } }")


def add_up(machine):
    """The program adds 100, 99 ... 1 to a word of DRAM."""
    word = machine.dram_malloc([0], first_node=machine.nodes - 1)
    machine.call("main::start", word.address, 100)
    return Answer({"sum": int(word.read()[0])})


def run_sample(drive=add_up, **options):
    @updown.application(source=STORED / "program_1.uds", input="file")
    def sum(machine, name):
        return drive(machine)

    return sum("", nodes=2, **options)


def stored_json(name):
    return json.loads((STORED / name).read_text())


def keys_within(value, path=""):
    """Each key's path, with the kind of JSON value that it holds."""
    kind = "number" if type(value) in (int, float) else type(value).__name__
    found = {f"{path}: {kind}"}
    if isinstance(value, dict):
        return found.union(*(keys_within(each, f"{path}.{key}") for key, each in value.items()))
    if isinstance(value, list):
        return found.union(*(keys_within(each, f"{path}[]") for each in value))
    return found


def assert_keeps_keys(recorded, record):
    assert sorted(keys_within(recorded) - keys_within(json.loads(json.dumps(record)))) == []


def test_a_machine_file():
    assert MachineConfig.load(STORED / "machine_1.toml") == MachineConfig(
        stack_gb_per_second=460,
        threads_per_lane=64,
        injection_gb_per_second=None,
        send_policies=True,
        jitter=7,
    )


@pytest.mark.parametrize("name", ["program_1.uds", "program_1.bin"])
def test_a_program(name):
    program = updown.compile(STORED / name)
    machine = Machine(program)
    assert add_up(machine).result == {"sum": 5050}
    assert (machine.prints[0].text, program.thread_limit) == ("done", 128)


@pytest.mark.parametrize("version", [1, 2])
def test_a_checkpoint_ends_as_its_record_says(version):
    recorded = stored_json("record_1.json")
    record = run_sample(resume=STORED / f"checkpoint_{version}.udc").to_dict()
    assert_keeps_keys(recorded, record)
    assert (record["result"], record["prints"]) == (recorded["result"], recorded["prints"])
    for part in ("simulated", "machine"):
        assert recorded[part].items() <= record[part].items()


def read_mapped(machine):
    """The word lies in a mapped array, whose other pages a checkpoint of version 3 lacks."""
    words = machine.dram_map(np.arange(40_000, dtype=np.int32), widen=True)
    machine.call("main::start", words.address + 8 * 20_000, 100)
    return Answer({"sum": int(words.read().sum())})


def test_a_checkpoint_with_a_mapped_array():
    run = run_sample(read_mapped, resume=STORED / "checkpoint_3.udc")
    assert run.result == {"sum": sum(range(40_000)) + 5050}


def test_a_checkpoint_with_a_profile_and_a_program():
    resume = STORED / "checkpoint_4.udc"
    run = run_sample(resume=resume, profile="events")
    assert run.result == {"sum": 5050}
    assert sum(each.invocations for each in run.profile.events) == run.stats.events
    carried = portable.from_json(carried_by(resume, "code"), "the sample")
    assert add_up(Machine(carried)).result == {"sum": 5050}


def test_a_checkpoint_of_ours_needs_only_its_driver(monkeypatch):
    monkeypatch.setattr("updown.apps.launch.compile_cached", lambda *_: IDLE)
    graph = updown.read_graph("graph500:5")
    run = updown.apps.triangles(graph, lanes=2, resume=STORED / "checkpoint_4_triangles.udc")
    assert run.checked


def test_results_are_still_written_alike(tmp_path):
    graph = updown.Graph.from_edges([("a", "b"), ("b", "c")])
    write_vertex_results(tmp_path / "new.npz", graph, {"degree": graph.degrees})
    old, new = (np.load(path) for path in (STORED / "results_1.npz", tmp_path / "new.npz"))
    assert {key: old[key].tolist() for key in old} == {key: new[key].tolist() for key in new}


def test_a_schema_and_a_pattern():
    files = {"schema": STORED / "schema_1.toml", "pattern": STORED / "pattern_1.toml"}
    run = updown.apps.match(STORED / "payments.csv", **files, lanes=8)
    ring = {"a": "ann", "b": "bob", "c": "cy", "back.day": "2024-03-05T00:00:00"}
    assert (run.result["records"], run.result["first_matches"]) == (12, [ring])


def run_case(case):
    data = updown.read_graph(case["graph"]) if "graph" in case else case["input"]
    run = getattr(updown.apps, case["app"])(data, **case["options"], lanes=8)
    return {"result": run.to_dict()["result"], "columns": list(run.values)}


@pytest.mark.parametrize("case", ANSWERS, ids=lambda case: case["app"])
def test_an_application_keeps_its_keys_and_columns(case):
    found = run_case(case)
    assert_keeps_keys(case["result"], found["result"])
    assert found["columns"][: len(case["columns"])] == case["columns"]


def test_every_application_has_a_sample_answer():
    assert {case["app"] for case in ANSWERS} == set(updown.apps.__all__)


def sweep_sample():
    return updown.studies.sweep("normalize", [1, 3], lanes=[2, 4], vary={"jitter": [0, 1]})


def test_a_sweep_keeps_its_keys():
    assert_keeps_keys(stored_json("sweep_1.json"), sweep_sample().to_dict())


def test_a_reproduction_keeps_its_keys():
    done = updown.studies.reproduce("threads", quick=True)
    assert_keeps_keys(stored_json("reproduction_1.json"), done.to_dict())


RECORDS = {
    "projection_1": "project triangles er:24 --nodes 256 --basis-scale 10",
    "comparison_1": "compare record_1.json record_1.json",
    "suite_1": "suite gap graph500:6 --only bfs --trials 1 --lanes 64",
    "replay_1": "replay requests.trace",
    "record_1_followed": "exec ../observe/lost_update.udw --lanes 8 --races --waits",
}


@pytest.mark.parametrize("name", RECORDS)
def test_a_commands_record_keeps_its_keys(name, monkeypatch):
    monkeypatch.chdir(STORED)
    printed = CliRunner().invoke(app, [*RECORDS[name].split(), "--json"]).stdout
    assert_keeps_keys(stored_json(f"{name}.json"), json.loads(printed))
