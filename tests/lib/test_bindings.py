"""Every binding runs the same tasks, and runs them where it says."""

import functools
import itertools
import random
from collections import Counter

import pytest
from binding_cases import JOB, elements, run
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault, InputError, Machine, kvmsr

MAPS = kvmsr.BINDINGS
REDUCES = [name for name in MAPS if name != "master-worker"]


@functools.cache
def program():
    return compile_text(JOB)


@on_every_shape
def test_every_pair_of_bindings_runs_each_task_once(lanes):
    rng = random.Random(lanes)
    machine = jittery_machine(program(), lanes)
    odd_keys = [0, -1, -(2**63), 2**63 - 1, 10**12]
    for targets in ([], [5] * 300, [rng.randrange(700) for _ in range(695)] + odd_keys):
        data = machine.dram_malloc(elements(targets), block=4096)
        totals = set()
        pairs = list(itertools.product(MAPS, REDUCES))
        # On large machines, a sample in which each binding still appears.
        for maps, reduces in pairs if lanes < 2048 else pairs[::5] + pairs[-1:]:
            total, mapped, reduced = run(machine, data, map_binding=maps, reduce_binding=reduces)
            totals.add(total)
            assert {key: len(at) for key, at in mapped.items()} == Counter(range(len(targets)))
            assert {key: len(at) for key, at in reduced.items()} == Counter(targets)
            assert all(len(set(at)) == 1 for at in reduced.values())
        assert len(totals) == 1
    assert_clean_end(machine)


@pytest.mark.parametrize("binding", ["block", "hash", "data"])
@pytest.mark.parametrize("lanes", [range(2000, 2077), range(100, 4100)], ids=str)
def test_a_key_has_one_lane_for_its_map_and_its_reduce(binding, lanes):
    machine = jittery_machine(program(), 4 * 2048)
    data = machine.dram_malloc(elements(range(5000)), nodes=2, block=4096)
    _, mapped, reduced = run(
        machine, data, map_binding=binding, reduce_binding=binding, lanes=lanes
    )
    assert mapped == reduced
    loads = Counter(lane for (lane,) in mapped.values())
    assert set(loads) <= set(lanes)
    if binding != "data":
        assert set(loads) == set(lanes)
        assert max(loads.values()) - min(loads.values()) <= 1


@pytest.mark.parametrize("words", [2, 3, 700])
def test_data_binding_runs_a_task_on_the_node_of_its_element(words):
    machine = Machine(program(), nodes=4)
    data = machine.dram_malloc(elements(range(999), words=words), first_node=1, nodes=2, block=4096)
    _, mapped, _ = run(machine, data, map_binding="data")
    nodes = [mapped[key][0] // 2048 for key in range(999)]
    assert nodes == [1 + key * words * 8 // 4096 % 2 for key in range(999)]


def test_a_user_binding_is_obeyed_and_checked():
    machine = Machine(program(), lanes=100)
    data = machine.dram_malloc(elements(range(20)))
    user = {"map_binding": "user", "reduce_binding": "user", "lanes": range(10, 30)}
    _, mapped, reduced = run(machine, data, lane_of_13=3, **user)
    assert mapped == {key: [29] for key in range(20)}
    assert reduced == {key: [13 if key == 13 else 20] for key in range(20)}
    with pytest.raises(Fault, match="rank < kv_lanes"):
        run(machine, data, lane_of_13=20, **user)


@pytest.mark.parametrize("binding", ["hash", "master-worker"])
def test_a_run_of_slow_keys_is_shared_out(binding):
    def cycles(binding):
        machine = Machine(program(), lanes=256)
        work = [2000 * (7000 <= key < 7200) for key in range(8192)]
        run(machine, machine.dram_malloc(elements(range(8192), work)), map_binding=binding)
        return machine.stats.cycles

    assert cycles(binding) < cycles("block") / 3


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"map_binding": "cyclic"}, "no binding 'cyclic'; choose from block, hash"),
        ({"reduce_binding": "master-worker"}, "cannot bind reduces"),
        ({"map_binding": "data"}, "needs data="),
        ({"lanes": range(5, 5000)}, "lanes must be a range"),
        ({"lanes": range(0, 8, 2)}, "lanes must be a range"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        kvmsr.run(Machine(program(), nodes=2), "Job", 1, **options)


def test_data_binding_needs_lanes_where_the_data_is():
    machine = Machine(program(), nodes=2)
    with pytest.raises(InputError, match="on nodes 0 to 1, and the job has no lane on some"):
        run(machine, machine.dram_malloc(elements([1])), map_binding="data", lanes=range(2048))
