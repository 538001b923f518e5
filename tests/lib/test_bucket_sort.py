"""The bucket sort against NumPy, and its time on inputs that defeat simpler sorts."""

import functools

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import InputError, Machine, MachineConfig
from updown.lib import bucket_sort

PROGRAM = """
#include <bucket_sort.udwh>
thread Sorter : BucketSort {}
thread Caller : BucketSort {
    event start(long* keys, long* spare, long count, long first, long lanes) {
        await bucket_sort(keys, spare, count, first, lanes);
        print("sorted");
        yield_terminate;
    }
}
"""
LEAST, MOST = -(2**63), 2**63 - 1
KINDS = {
    "random": lambda rng, count: rng.integers(LEAST, MOST, count),
    "equal": lambda rng, count: np.full(count, -7),
    "sorted": lambda rng, count: np.arange(count),
    "reversed": lambda rng, count: -np.arange(count),
    "skewed": lambda rng, count: rng.zipf(1.3, count),
    "extremes": lambda rng, count: rng.choice([LEAST, -1, 0, MOST], count),
    "periodic": lambda rng, count: np.arange(count) % 64,
}


@functools.cache
def program():
    return compile_text(PROGRAM)


def assert_sorts(machine, keys):
    array = machine.dram_malloc(keys)
    bucket_sort.run(machine, "Sorter", array)
    assert np.array_equal(array.read(), np.sort(keys))
    assert_clean_end(machine)


@on_every_shape
def test_every_kind_of_input(lanes):
    rng = np.random.default_rng(lanes)
    machine = jittery_machine(program(), lanes)
    for draw in KINDS.values():
        for count in (0, 1, 2, 64, int(rng.integers(3, 1000)), int(rng.integers(1000, 5000))):
            assert_sorts(machine, draw(rng, count))


@on_every_shape
def test_enough_keys_for_every_lane(lanes):
    keys = KINDS["skewed"](np.random.default_rng(1), max(32 * lanes + 5, 50_003))
    assert_sorts(jittery_machine(program(), lanes), keys)


@pytest.mark.parametrize("count", [1023, 1024, 1025, 2048, 2049, 3072, 4097])
def test_lengths_around_a_lanes_runs(count):
    assert_sorts(jittery_machine(program(), 1), KINDS["random"](np.random.default_rng(2), count))


def test_two_sorts_at_once_on_overlapping_lanes_keep_to_their_arrays():
    rng = np.random.default_rng(3)
    machine = jittery_machine(program(), 300)
    keys = rng.integers(-999, 999, (2, 9001))
    one, other = (machine.dram_malloc(row) for row in keys)
    spares = [machine.dram_malloc(np.full(9001, 5)) for _ in keys]
    machine.send("Caller::start", one.address + 8, spares[0].address + 8, 8999, 37, 201)
    bucket_sort.run(machine, "Sorter", other, spares[1])
    assert_clean_end(machine)
    assert [line.text for line in machine.prints] == ["sorted"]
    assert one.read().tolist() == [keys[0, 0], *np.sort(keys[0, 1:-1]), keys[0, -1]]
    assert spares[0].read()[[0, -1]].tolist() == [5, 5]
    assert np.array_equal(other.read(), np.sort(keys[1]))


def test_three_threads_a_lane_are_enough():
    machine = Machine(program(), lanes=77, config=MachineConfig(threads_per_lane=3, jitter=4))
    assert_sorts(machine, KINDS["random"](np.random.default_rng(4), 20_000))


@functools.cache
def cycles(kind, lanes):
    machine = Machine(program(), lanes=lanes)
    assert_sorts(machine, KINDS[kind](np.random.default_rng(5), 1 << 14))
    return machine.stats.cycles


@pytest.mark.parametrize("kind", KINDS)
def test_no_input_is_serial_or_quadratic(kind):
    assert cycles(kind, 1) < 1.2 * cycles("random", 1) < 200 << 14
    assert cycles(kind, 64) < cycles("random", 1) / 12


def test_unfit_arrays_are_refused():
    machine = Machine(program(), lanes=1)
    keys = machine.dram_malloc([3, 1, 2])
    for arguments, message in [
        ([[3, 1]], "takes a DramArray, not list"),
        ([machine.dram_malloc([1.5])], "keys of int64, not float64"),
        ([keys, keys], "must not be the keys"),
        ([keys, machine.dram_malloc(16)], "smaller than the 24 bytes"),
    ]:
        with pytest.raises(InputError, match=message):
            bucket_sort.run(machine, "Sorter", *arguments)
