"""Updates that list what they fill, and tables of sums."""

import math
from collections import Counter

import numpy as np
import pytest

import updown
from updown import CompileError, Fault, MachineConfig
from updown.kernels import Floats, Ints, Sums, kernel


@kernel
def lower(i: int, places: Ints, least: Floats, counts: Ints, lowered: Ints, counted: Ints) -> None:
    least.min(places[i], i, lowered)
    counts.add(places[i], i % 2, counted)


@kernel
def tally(i: int, places: Ints, sums: Sums, keys: Ints) -> None:
    sums.add(places[i], i, keys)


@kernel
def look_up(key: int, sums: Sums) -> float:
    return sums[key] + sums[key + 1]


def drive(steps, **options):
    @updown.application(kernels=[lower, tally, look_up])
    def driver(machine, graph):
        return updown.Answer({"found": steps(machine)})

    run = driver(updown.read_graph("er:3"), **{"lanes": 100, **options})
    assert run.checked
    return run


SIZES = [{"lanes": 1}, {"nodes": 2}, {"config": MachineConfig(jitter=3)}]
PLACES = np.random.default_rng(1).zipf(1.3, 6000) % 2000


@pytest.mark.parametrize("size", SIZES)
def test_a_blank_element_is_listed_once(size):
    def steps(machine):
        least = Floats(machine, np.where(np.arange(2000) < 5, 9999, math.inf))
        lists = Ints(machine, []), Ints(machine, [])
        lower.run(6000, Ints(machine, PLACES), least, Ints(machine, [0] * 2000), *lists)
        return [sorted(each.read()) for each in lists]

    found = drive(steps, **{"lanes": None} | size).result["found"]
    assert found == [sorted(set(PLACES[PLACES >= 5])), sorted(set(PLACES[1::2]))]


@pytest.mark.parametrize("size", SIZES)
def test_a_table_that_is_filled_to_its_capacity_and_cleared(size):
    places, expected = PLACES * 2**40, Counter()
    for i, place in enumerate(places.tolist()):
        expected[place] += i

    def steps(machine):
        sums, keys = Sums(machine, len(expected)), Ints(machine, [])
        tally.run(len(expected), Ints(machine, np.arange(6000)), sums, keys)
        sums.clear()
        keys.write([])
        tally.run(6000, Ints(machine, places), sums, keys)
        return [look_up.run(keys, sums), sums.read()]

    assert drive(steps, **{"lanes": None} | size).result["found"] == [expected.total(), expected]


def test_a_full_table_and_a_negative_key_are_faults():
    with pytest.raises(Fault, match="sums is full; give the Sums a greater capacity"):
        drive(lambda m: tally.run(50, Ints(m, range(50)), Sums(m, 10), Ints(m, [])))
    with pytest.raises(Fault, match="the key -1 of sums is not from 0"):
        drive(lambda m: tally.run(1, Ints(m, [-1]), Sums(m, 10), Ints(m, [])))


def test_a_table_is_only_added_to():
    @kernel
    def store(i: int, sums: Sums) -> None:
        sums[i] = 1.0

    with pytest.raises(CompileError, match="a Sums can only be added to"):
        updown.application(kernels=[store])(lambda machine, graph: None)(updown.read_graph("er:3"))


def test_an_owner_with_a_backlog_takes_linear_time():
    """All lanes update different words of one owner."""
    program = updown.compile(
        """
        #define KERNEL_UPDATES 16
        #define KERNEL_LISTINGS 0
        #define KERNEL_SUMS 0
        #include <kernels/updates.udwh>
        thread main {
            long left;
            event open(long spill) { kernel_use_updates(2, spill, 1 << 20); yield_terminate; }
            event start(long* words, long count) {
                for (left = 0; left < count; left++) {
                    send_event(evw_new(0, KernelOwner::take), &words[left], left, BY_ADD, done);
                }
            }
            event done() {
                if (--left == 0) { send_event(CCONT, 0, IGNRCONT); yield_terminate; }
            }
        }
        """
    )
    machine = updown.Machine(program, lanes=2)
    words = machine.dram_malloc(8 * 5000)
    machine.send("main::open", machine.dram_malloc(1 << 20).address)
    machine.call("main::start", words.address, 5000, lane=1)
    assert words.read().tolist() == list(range(5000))
    assert machine.cycle < 300 * 5000
