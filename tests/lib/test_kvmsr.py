"""KVMSR against a Python model: every emit is reduced exactly once, on the lane of its key."""

import functools
import random

import pytest
from support import compile_text

from updown import Fault, InputError, Machine, MachineConfig, kvmsr

# Key k emits (k * step + i) % spread for each i below its count. A reduce is slow: it waits for
# DRAM twice, holding its thread. The total weighs every operand, so none can be lost or swapped.
JOB = """
#include <kvmsr.udwh>
thread Job : Kvmsr {
    long value;

    void kv_map(long key) {
        value = key;
        send_dram_read(kv_arguments[0] + key * 8, 1, counted);
    }
    event counted(long count) {
        for (long i = 0; i < count; i++) {
            kv_emit((value * kv_arguments[1] + i) % kv_arguments[2], value, i);
        }
        print("map %ld", value);
        kv_map_return();
    }
    void kv_reduce(long key, long source, long i) {
        if (i == 0) { print("reduce %ld", key); }
        value = key * 1_000_003 + source * 1_009 + i + 1;
        send_dram_read(kv_arguments[0], 1, halfway);
    }
    event halfway() {
        send_dram_read(kv_arguments[0], 1, finished);
    }
    event finished() {
        kv_add(value);
        kv_reduce_return();
    }
}
"""
STEP = 37


@functools.cache
def program(threads_per_lane):
    return compile_text(
        JOB, defines=kvmsr.defines(MachineConfig(threads_per_lane=threads_per_lane))
    )


def machine_for(lanes, threads_per_lane=128, jitter=None):
    config = MachineConfig(threads_per_lane=threads_per_lane, jitter=jitter)
    return Machine(program(threads_per_lane), lanes=lanes, config=config, max_cycles=10**8)


def model(counts, spread):
    return sum(
        (key * STEP + i) % spread * 1_000_003 + key * 1_009 + i + 1
        for key, count in enumerate(counts)
        for i in range(count)
    )


def run_job(machine, counts, spread):
    memory = machine.dram_malloc([*counts, 0])
    return kvmsr.run(machine, "Job", len(counts), memory.address, STEP, spread)


def lanes_by_key(machine, kind):
    found = {}
    for line in machine.prints:
        if line.text.startswith(kind):
            found.setdefault(int(line.text.split()[1]), set()).add(line.lane)
    return found


@pytest.mark.parametrize("jitter", [None, 1])
@pytest.mark.parametrize("threads_per_lane", [128, 3])
@pytest.mark.parametrize("lanes", [1, 2, 17, 300, 2048, 2049, 3 * 2048])
def test_random_jobs_in_sequence(lanes, threads_per_lane, jitter):
    rng = random.Random(lanes)
    machine = machine_for(lanes, threads_per_lane, jitter)
    for keys in (rng.randrange(1, 50), 0, rng.randrange(500, 900)):
        counts = [rng.choice([0, 1, 2, 5, 40]) for _ in range(keys)]
        spread = rng.choice([1, 7, 10**6])
        assert run_job(machine, counts, spread) == model(counts, spread)
    machine.run()
    assert not machine.describe_waiting_threads()


@pytest.mark.parametrize("lanes", [1, 8192])
@pytest.mark.parametrize("counts", [[30_000], [6] * 5000], ids=["one hub", "many maps"])
def test_one_key_for_everything_stays_within_the_threads_and_takes_linear_time(lanes, counts):
    machine = machine_for(lanes)
    assert run_job(machine, counts, 1) == model(counts, 1)
    assert machine.stats.cycles < 200 * 30_000


@pytest.mark.parametrize("spill_bytes", [0, 24, 1000])
def test_a_job_on_some_lanes_with_little_or_no_spill_area(spill_bytes):
    machine, counts = machine_for(4096, jitter=spill_bytes), [9] * 100
    memory, spill = machine.dram_malloc(counts), machine.dram_malloc(30 * spill_bytes)
    total, _ = machine.call(
        "Job::kv_run", 100, 30, spill.address, spill_bytes, memory.address, STEP, 2, lane=2040
    )
    assert total == model(counts, 2)
    assert {line.lane for line in machine.prints} == set(range(2040, 2070))


def test_maps_are_bound_in_blocks_and_reduces_by_hash():
    machine = machine_for(64)
    run_job(machine, [1] * 6410, 3000)
    owners = [lanes.pop() for _, lanes in sorted(lanes_by_key(machine, "map").items())]
    assert owners == [lane for lane in range(64) for _ in range(100 + (lane < 10))]

    reducers = lanes_by_key(machine, "reduce")
    assert all(len(lanes) == 1 for lanes in reducers.values())
    loads = [sum(lanes == {lane} for lanes in reducers.values()) for lane in range(64)]
    assert 20 < min(loads) <= max(loads) < 80


def test_the_tree_reaches_every_lane_of_many_nodes():
    lanes = 65 * 2048 + 5
    assert run_job(machine_for(lanes), [0] * (lanes - 1) + [3], 9) == model(
        [0] * (lanes - 1) + [3], 9
    )


def test_too_few_threads_are_refused():
    with pytest.raises(InputError, match="KVMSR needs 3 threads a lane"):
        kvmsr.defines(MachineConfig(threads_per_lane=2))


@pytest.mark.parametrize("forgotten", ["kv_map_return()", "kv_reduce_return()"])
def test_a_task_that_never_returns_is_named(forgotten):
    source = """#include <kvmsr.udwh>
    thread Job : Kvmsr {
        void kv_map(long key) { kv_emit(key, 0, 0); kv_map_return(); }
        void kv_reduce(long key, long a, long b) { kv_reduce_return(); }
    }"""
    machine = Machine(compile_text(source.replace(f"{forgotten};", "")), lanes=1)
    with pytest.raises(Fault) as caught:
        kvmsr.run(machine, "Job", 1)
    assert f"until it calls {forgotten}" in str(caught.value)
