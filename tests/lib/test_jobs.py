"""Map-only jobs, the iterators over arrays and frontiers, and several jobs in one program."""

import functools
import random
from collections import Counter

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault, Machine, MachineConfig, kvmsr
from updown.lib import frontier

JOBS = """
#include <kvmsr.udwh>
thread Square : DoAll {
    void do_all(long index) {
        long* word = kv_arguments[0] + index * 8;
        await send_dram_read(word, 1) -> (long value);
        await send_dram_write(word, value * value);
    }
}

thread Dot : OverArray, MapOnly {
    long kv_element_words() { return 2; }
    void kv_element(long index, long first) {
        long pair[2];
        copyOperands(first, pair, 2);
        kv_add(pair[0] * pair[1] + index);
        kv_map_return();
    }
}

template thread SlowSum : OverArray {
    void kv_element(long index, long value) {
        kv_emit(value % 3, value, 0);
        kv_map_return();
    }
    void kv_reduce(long key, long value, long unused) {
        await send_dram_read(kv_arguments[0], 1);
        kv_add(value * kv_arguments[1]);
        kv_reduce_return();
    }
}
thread First : SlowSum {}
thread Second : SlowSum {}

thread Both {
    local KvJob jobs[2];
    long total, left;

    event start(KvJob* stored, long second_lane) {
        kv_load_job(&jobs[0], &stored[0]);
        kv_load_job(&jobs[1], &stored[1]);
        total = 0;
        left = 2;
        kv_launch(evw_new(NETID, First::kv_start), &jobs[0], evw_update_event(CEVNT, done));
        kv_launch(evw_new(second_lane, Second::kv_start), &jobs[1], evw_update_event(CEVNT, done));
    }
    event done(long sum) {
        total += sum;
        if (--left == 0) {
            send_event(CCONT, total, IGNRCONT);
            yield_terminate;
        }
    }
}
"""

# An entry adds `children` entries one level down, on lanes that are `stride` apart.
GROWTH = """
#include <frontier.udwh>
thread Grow : Frontier, MapOnly {
    void frontier_visit(long name, long children, long stride) {
        print("%ld", name);
        for (long i = 0; i < children; i++) {
            long lane = kv_first_lane + (name + i) * stride % kv_lanes;
            await frontier_add(lane, name * 100 + i, children / 3, stride);
            kv_add(1);
        }
        kv_map_return();
    }
}
"""


@functools.cache
def jobs_program():
    return compile_text(JOBS, defines=kvmsr.defines(MachineConfig(), jobs=2))


@functools.cache
def growth_program():
    return compile_text(GROWTH)


def samples(seed):
    rng = random.Random(seed)
    return [], [7] * 500, [rng.randrange(10**6) for _ in range(rng.randrange(900, 1200))]


@on_every_shape
def test_map_only_jobs_in_sequence(lanes):
    machine = jittery_machine(jobs_program(), lanes)
    for values, binding in zip(samples(lanes), ["block", "master-worker", "hash"], strict=True):
        array, pairs = machine.dram_malloc(np.array(values, np.int64)), len(values) // 2
        assert kvmsr.run(machine, "Square", len(values), array.address, map_binding=binding) == 0
        assert array.read().tolist() == [value**2 for value in values]
        dot = sum((values[2 * i] * values[2 * i + 1]) ** 2 + i for i in range(pairs))
        assert (kvmsr.run(machine, "Dot", pairs, array.address) - dot) % 2**64 == 0
    assert_clean_end(machine)


@on_every_shape
def test_two_jobs_at_once_on_lanes_that_overlap(lanes):
    machine = jittery_machine(jobs_program(), lanes)
    for values in samples(lanes):
        array = machine.dram_malloc(np.array([*values, 0]))
        first = kvmsr.job(machine, len(values), array.address, 1)
        second = kvmsr.job(
            machine, len(values), array.address, 10**9, lanes=range(lanes // 3, lanes), slot=1
        )
        stored = machine.dram_malloc([*first, *second])
        assert machine.call("Both::start", stored.address, lanes // 3)[0] == sum(values) * (
            10**9 + 1
        )
    assert_clean_end(machine)


def test_a_map_only_job_takes_one_round():
    def cycles(thread):
        machine = Machine(jobs_program(), nodes=4)
        kvmsr.run(machine, thread, 0)
        return machine.stats.cycles

    assert cycles("Square") < 0.6 * cycles("First")


@on_every_shape
@pytest.mark.parametrize(("binding", "stride"), [("block", 0), ("hash", 61), ("master-worker", 7)])
def test_each_job_visits_what_the_one_before_added(lanes, binding, stride):
    machine = jittery_machine(growth_program(), lanes)
    handle = frontier.allocate(machine, 1000)
    options = {"map_binding": binding, "lanes": range(lanes // 7, lanes)}
    assert kvmsr.run(machine, "Grow", 0, handle, **options) == 0
    level = [(1, 20), (2, 0), (2, 0)]
    for name, children in level:
        machine.call("Grow::frontier_start", name, children, stride, handle, lane=lanes - 1)
    for _ in range(6):
        machine.prints.clear()
        added = kvmsr.run(machine, "Grow", 0, handle, **options)
        assert Counter(int(line.text) for line in machine.prints) == Counter(n for n, _ in level)
        level = [(name * 100 + i, count // 3) for name, count in level for i in range(count)]
        assert added == len(level)
    assert_clean_end(machine)


def test_a_frontier_keeps_its_entries_on_their_node():
    machine = Machine(growth_program(), nodes=4)
    handle = frontier.allocate(machine, 10)
    machine.call("Grow::frontier_start", 1, 0, 0, handle, lane=3 * 2048 + 70)
    assert machine.stats.network_messages <= 1  # The answer to the host.
    kvmsr.run(machine, "Grow", 0, handle)
    assert [line.lane // 64 for line in machine.prints] == [3 * 32 + 1]


def test_a_full_section_is_a_fault():
    machine = Machine(growth_program(), lanes=1)
    handle = frontier.allocate(machine, 1)
    machine.call("Grow::frontier_start", 1, 5000, 0, handle)
    with pytest.raises(Fault, match="section_has_room"):
        kvmsr.run(machine, "Grow", 0, handle)


def test_three_spill_areas_and_the_largest_frontier_fit_on_three_nodes():
    machine = Machine(jobs_program(), nodes=3)
    assert len({kvmsr.job(machine, 0, slot=slot).spill for slot in range(3)}) == 3
    frontier.allocate(machine, frontier.most_entries(machine))
