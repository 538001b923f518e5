"""Every application on the preset `detailed`, and on other shapes."""

import json
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

import updown
from updown import MachineConfig, ranks

INPUTS = {
    **dict.fromkeys(["triangles", "diamonds", "four_cycles", "jaccard", "ktruss"], "graph500:7"),
    **dict.fromkeys(["bfs", "components", "pagerank"], "graph500:9"),
    **dict.fromkeys(["sort", "normalize"], range(3000, 0, -1)),
    **dict.fromkeys(["ingest", "match", "gnn"], "agile:7"),
    "multihop": "triples:7",
    "assemble": "genome:7",
}
OPTIONS = {
    "ktruss": {"k": 4},
    "multihop": {"dimensions": 8, "top": 1},
    "assemble": {"min_length": 40},
    # Such small graphs would otherwise stay on one node.
    "bfs": {"memory_nodes": 2},
    "components": {"memory_nodes": 2},
    "pagerank": {"memory_nodes": 2, "iterations": 2},
}
DETAILED = MachineConfig.load("detailed")
SMALL = DETAILED.replace(
    lanes_per_accelerator=16,
    accelerators_per_stack=2,
    stacks_per_node=2,
    scratchpad_kib=32,
    dram_gib_per_node=4,
    event_queue_messages=4,
    dram_queue_requests=16,
    remote_requests_per_node=64,
    port_queue_messages=16,
)


def outcome(name, config=DETAILED, nodes=3, **options):
    data = INPUTS[name]
    data = updown.read_graph(data) if str(data).startswith("graph500") else data
    options = OPTIONS.get(name, {}) | options
    run = getattr(updown.apps, name)(data, nodes=nodes, config=config, **options)
    record = json.loads(json.dumps(run.to_dict()))
    assert record["checked"]
    return {key: record[key] for key in ("result", "simulated", "energy")}


@cache
def alone(name):
    return outcome(name, threads=1)


@pytest.mark.parametrize("name", INPUTS)
def test_detailed_is_the_same_on_any_threads(name):
    assert alone(name)["simulated"]["dram_activations"] > 0
    assert outcome(name, threads=2) == outcome(name, threads=3) == alone(name)


@pytest.mark.parametrize("count", [2, 3])
def test_detailed_is_the_same_on_any_ranks(count):
    mpiexec = shutil.which("mpiexec", path=Path(sys.executable).parent)
    if not mpiexec:
        pytest.skip("the extra mpi is not installed")
    expected = {name: alone(name) for name in INPUTS}
    words = [mpiexec, "-n", str(count), sys.executable, __file__]
    done = subprocess.run(words, input="", capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == expected


@pytest.mark.parametrize(
    "name", ["triangles", "ktruss", "four_cycles", "jaccard", "sort", "ingest"]
)
def test_a_small_machine_with_short_queues_is_right(name):
    assert outcome(name, SMALL)["simulated"]["stall_cycles"] > 0


@pytest.mark.parametrize("options", [{}, {"method": "edgemap"}, {"binding": "stealing"}], ids=str)
def test_each_search_adapts_to_it(options):
    assert outcome("bfs", SMALL, **options)["result"]["depth"] == alone("bfs")["result"]["depth"]


def test_an_application_that_needs_more_scratchpad_says_so():
    with pytest.raises(updown.CompileError, match="and a lane has 32,768"):
        outcome("gnn", SMALL)


@pytest.mark.parametrize("lanes", [16, 256])
def test_hubs_are_copied_on_any_shape(lanes, monkeypatch):
    monkeypatch.setattr("updown.lib.owners.layout._LEAST_READS_SAVED", 0)
    outcome("pagerank", MachineConfig(lanes_per_accelerator=lanes), nodes=2)


if __name__ == "__main__":
    from updown.jit import native

    native._PATIENCE_SECONDS_PER_INSTRUCTION = 1  # Optimising would take longer than these runs.
    ranks.join()
    print(json.dumps({name: outcome(name, threads=1) for name in INPUTS}))
