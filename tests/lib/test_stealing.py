"""Work stealing runs each task once, and evens out a load that no fixed binding can."""

import functools
from collections import Counter

import numpy as np
import pytest
from binding_cases import JOB, elements, run
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

import updown
from updown import InputError, Machine, MachineConfig, kvmsr


@functools.cache
def program():
    return compile_text(JOB, defines={"KV_STEALING": 1})


@on_every_shape
def test_each_task_runs_once(lanes):
    machine, rng = jittery_machine(program(), lanes), np.random.default_rng(lanes)
    for keys in (0, 3, min(60 * lanes, 9000)):
        targets, work = rng.integers(0, 50, keys), 300 * (np.arange(keys) < 120)
        data = machine.dram_malloc(elements(targets, work))
        for some in (range(lanes), range(lanes // 2, min(lanes, lanes // 2 + 150))):
            total, mapped, reduced = run(machine, data, map_binding="stealing", lanes=some)
            assert {key: len(at) for key, at in mapped.items()} == Counter(range(keys))
            assert {key: len(at) for key, at in reduced.items()} == Counter(targets.tolist())
            assert total == run(machine, data, map_binding="master-worker", lanes=some)[0]
    assert_clean_end(machine)


def test_it_beats_the_fixed_bindings_on_a_few_long_tasks():
    rng = np.random.default_rng(1)
    work = np.where(rng.random(1024 * 128) < 1 / 128, 5000, 0)

    def cycles(binding):
        machine = Machine(program(), lanes=1024)
        data = machine.dram_malloc(elements(range(len(work)), work))
        run(machine, data, map_binding=binding)
        return machine.stats.cycles

    assert 1.5 * cycles("stealing") < min(map(cycles, ["block", "hash", "data"]))


@pytest.mark.parametrize(
    ("app", "options"),
    [("bfs", {}), ("pagerank", {"iterations": 2}), ("triangles", {}), ("diamonds", {})],
)
def test_applications_take_it_as_their_binding(app, options):
    graph, config = updown.read_graph("rmat:10"), MachineConfig(jitter=1)
    found = getattr(updown.apps, app)(graph, binding="stealing", lanes=5, config=config, **options)
    assert found.checked and found.provenance["defines"]["KV_STEALING"]


def test_a_program_must_be_compiled_for_it():
    with pytest.raises(InputError, match="KV_STEALING=1"):
        kvmsr.run(Machine(compile_text(JOB), lanes=1), "Job", 1, map_binding="stealing")
    with pytest.raises(InputError, match="stealing cannot bind reduces"):
        kvmsr.run(Machine(program(), lanes=1), "Job", 1, reduce_binding="stealing")
