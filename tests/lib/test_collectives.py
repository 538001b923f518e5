"""Broadcast, the collectives and the array prefix sum against Python models."""

import functools
import itertools

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault

# Each lane runs every operation back to back on its value, and stores a row of the answers.
PROGRAM = """
#include <prefix_sum.udwh>

template <typename T> thread Probe : Broadcast {
    event start(long first, long lanes, long values, long rows) {
        broadcast(evw_new(first, work), lanes, values, rows, 0, CCONT);
        yield_terminate;
    }
    event work(long first, long lanes, long values, long rows) {
        long row = rows + 40 * (NETID - first);
        await send_dram_read(values + 8 * (NETID - first), 1) -> (T value);
        await collective_reduce(value, first, lanes) -> (T once);
        await collective_reduce(value, first, lanes) -> (T twice);
        await collective_prefix(value, first, lanes) -> (T before, T total);
        await collective_all_reduce(value, first, lanes) -> (T all);
        await send_dram_write(row, once, twice);
        await send_dram_write(row + 16, before, total);
        await send_dram_write(row + 32, all);
        send_event(CCONT, 1, NETID, IGNRCONT);
        yield_terminate;
    }
}
thread LongMin : CollectiveMin<long>, Probe<long> {}
thread RealMax : CollectiveMax<double>, Probe<double> {}
// Composes maps x -> a x + b, with a in the high half: associative, but not commutative.
thread Compose : Collective<long>, Probe<long> {
    long collective_combine(long left, long right) {
        long a = (left >> 32) * (right >> 32) & 0xFFFFFFF;
        return a << 32 | ((left & 0xFFFFFFF) * (right >> 32) + right) & 0xFFFFFFF;
    }
}

// Between barriers, a lane writes the round and reads what a distant lane wrote.
template thread Rounds {
    event rounds(long lanes, long marks) {
        broadcast(evw_new(0, mark), lanes, marks, 0, 0, CCONT);
        yield_terminate;
    }
    event mark(long first, long lanes, long marks) {
        long agreed = 0;
        for (long round = 1; round <= 3; round++) {
            await send_dram_write(marks + 8 * NETID, round);
            await collective_barrier(first, lanes);
            await collective_barrier(first, lanes);
            await send_dram_read(marks + 8 * ((NETID + lanes / 2) % lanes), 1) -> (long seen);
            agreed += seen == round;
            await collective_barrier(first, lanes);
        }
        send_event(CCONT, agreed, IGNRCONT);
        yield_terminate;
    }
    event outsider() { collective_barrier(NETID + 1, 2, CCONT); }
}

template <typename T> thread Sums : PrefixSum<T> {
    event scan(T* values, T* sums, long count, long first, long lanes) {
        prefix_sum(values, sums, count, first, lanes, CCONT);
        yield_terminate;
    }
}
thread LongSum : Sums<long>, Probe<long>, Rounds {}
thread RealSum : Sums<double>, Probe<double> {}
"""
LOW = 0xFFFFFFF


@functools.cache
def program():
    return compile_text(PROGRAM)


def compose(left, right):
    a = (left >> 32) * (right >> 32) & LOW
    return a << 32 | ((left & LOW) * (right >> 32) + (right & LOW)) & LOW


def integers(rng, count):
    return rng.integers(-(2**45), 2**45, count)


def eighths(rng, count):
    """Reals whose sums are exact in any order."""
    return rng.integers(-(2**30), 2**30, count) / 8


def maps(rng, count):
    return (rng.integers(0, LOW, count) | 1) << 32 | rng.integers(0, LOW, count)


OPERATORS = {
    "LongSum": (lambda a, b: a + b, integers),
    "LongMin": (min, lambda rng, count: rng.integers(-(2**63), 2**63, count)),
    "RealSum": (lambda a, b: a + b, eighths),
    "RealMax": (max, lambda rng, count: rng.normal(size=count)),
    "Compose": (compose, maps),
}


def probe(machine, thread, values, first=0):
    rows = machine.dram_malloc(np.full(5 * len(values), -1, values.dtype))
    lanes = range(first, first + len(values))
    address = machine.dram_malloc(values).address
    answer = machine.call(f"{thread}::start", first, len(lanes), address, rows.address)
    assert answer == (len(lanes), sum(lanes))
    return rows.read().reshape(-1, 5).T.tolist()


def model(operator, values):
    *before, total = [0, *itertools.accumulate(values.tolist(), operator)]
    reduced, everywhere = [total] + [0] * (len(values) - 1), [total] * len(values)
    return [reduced, reduced, before, everywhere, everywhere]


@on_every_shape
@pytest.mark.parametrize("thread", OPERATORS)
def test_operators_equal_the_model(lanes, thread):
    operator, draw = OPERATORS[thread]
    machine = jittery_machine(program(), lanes)
    values = draw(np.random.default_rng(lanes), lanes)
    for case in (values, np.full(lanes, values[0])):
        assert probe(machine, thread, case) == model(operator, case)
    assert_clean_end(machine)


def test_any_range_of_lanes():
    rng = np.random.default_rng(2)
    machine = jittery_machine(program(), 3 * 2048)
    for lanes in (1, 2, 15, 16, 17, 255, 256, 257, 2047, 2049, 4097):
        values, first = maps(rng, lanes), int(rng.integers(0, machine.lanes - lanes))
        assert probe(machine, "Compose", values, first) == model(compose, values)


def test_timing_does_not_change_the_rounding():
    values = np.random.default_rng(3).normal(size=300)
    one, other = (probe(jittery_machine(program(), 300, s), "RealSum", values) for s in (1, 2))
    assert one == other


def test_infinities_are_ordered():
    values = np.array([-np.inf, -np.inf, -1.5, np.inf, 2.0, np.inf])
    assert probe(jittery_machine(program(), 6), "RealMax", values) == model(max, values)


@on_every_shape
def test_barriers_separate_rounds(lanes):
    machine = jittery_machine(program(), lanes)
    agreed, _ = machine.call("LongSum::rounds", lanes, machine.dram_malloc(8 * lanes).address)
    assert agreed == 3 * lanes
    assert_clean_end(machine)


def test_a_lane_outside_the_range_faults():
    with pytest.raises(Fault, match="rank < lanes"):
        jittery_machine(program(), 4).call("LongSum::outsider")


@on_every_shape
@pytest.mark.parametrize(("thread", "draw"), [("LongSum", integers), ("RealSum", eighths)])
def test_array_prefix_sums_equal_numpy(lanes, thread, draw):
    rng = np.random.default_rng(lanes)
    machine = jittery_machine(program(), lanes)
    cases = [draw(rng, count) for count in (0, 1, 7, 8, 257, 10_007, 33 * lanes)]
    for index, values in enumerate([*cases, np.full(1000, cases[1][0])]):
        first = index % 3 % lanes
        source = machine.dram_malloc(np.append(values, 99))
        sums = source if index % 2 else machine.dram_malloc(np.full_like(source.read(), 99))
        total, _ = machine.call(
            f"{thread}::scan", source.address, sums.address, len(values), first, lanes - first
        )
        assert np.int64(total).view(values.dtype) == values.sum()
        assert np.array_equal(sums.read(), np.append(np.cumsum(values) - values, 99))
    assert_clean_end(machine)
