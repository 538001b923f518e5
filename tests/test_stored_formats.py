"""A sample of each stored format, as the release that introduced its version wrote it.

The samples must never be remade. Those of `.udg` are in graphs/data, and machine states in
machine/states_of_version_1.
"""

import json
from pathlib import Path

import numpy as np
import pytest

import updown
from updown import Machine, MachineConfig
from updown.apps.runner import Answer, run_application
from updown.graphs.results import write_vertex_results

STORED = Path(__file__).with_name("stored")


def add_up(machine):
    """The program adds 100, 99 ... 1 to a word of DRAM."""
    word = machine.dram_malloc([0], first_node=machine.nodes - 1)
    machine.call("main::start", word.address, 100)
    return Answer({"sum": int(word.read()[0])})


def run_sample(**options):
    source = STORED / "program_1.uds"
    return run_application("sum", source, add_up, None, {"nodes": 2, **options}, fit=lambda _: {})


def keys_within(record, path=""):
    for key, value in record.items():
        yield path + key
        if isinstance(value, dict):
            yield from keys_within(value, f"{path}{key}.")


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
    recorded = json.loads((STORED / "record_1.json").read_text())
    record = run_sample(resume=STORED / f"checkpoint_{version}.udc").to_dict()
    assert set(keys_within(recorded)) <= set(keys_within(record))
    assert (record["result"], record["prints"]) == (recorded["result"], recorded["prints"])
    for part in ("simulated", "machine"):
        assert recorded[part].items() <= record[part].items()


def test_results_are_still_written_alike(tmp_path):
    graph = updown.Graph.from_edges([("a", "b"), ("b", "c")])
    write_vertex_results(tmp_path / "new.npz", graph, {"degree": graph.degrees})
    old, new = (np.load(path) for path in (STORED / "results_1.npz", tmp_path / "new.npz"))
    assert {key: old[key].tolist() for key in old} == {key: new[key].tolist() for key in new}
