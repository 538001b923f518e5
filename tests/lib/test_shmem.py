import functools
import random

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import Fault, InputError, Machine, MachineConfig
from updown.lib import shmem

SOURCE = """
#include <shmem.udwh>
template thread Client : Shmem {
    event put(long symmetric, long from, long words, long pe) {
        shmem_put(symmetric, from, words, pe, CCONT);
        yield_terminate;
    }
    event get(long to, long symmetric, long words, long pe) {
        shmem_get(to, symmetric, words, pe, CCONT);
        yield_terminate;
    }
    event reduce(long to, long from, long words, long operation) {
        shmem_reduce(to, from, words, operation, CCONT);
        yield_terminate;
    }
    event allocate(long bytes) { shmem_malloc(bytes, CCONT); yield_terminate; }
    event release(long address) { shmem_release(address, CCONT); yield_terminate; }
    event barrier() { shmem_barrier(CCONT); yield_terminate; }
    event note(long answer) { print("= %ld %ld", shmem_my_pe(), answer); yield_terminate; }
}
thread Other : Client {}

thread Pe : Client {
    // Puts every piece without waiting, and reads the last word as soon as the lane is quiet.
    event flood(long symmetric, long from, long words, long pieces, long pe) {
        for (long i = 0; i < pieces; i++) {
            shmem_put(symmetric + 8 * words * i, from + 8 * words * i, words, pe, shmem_later());
        }
        await shmem_quiet();
        send_dram_read(shmem_ptr(symmetric, pe) + 8 * words * pieces - 8, 1, CCONT);
        yield_terminate;
    }

    // Each round passes a PE's array on to the next PE, and only a barrier separates the rounds.
    event rotate(long ours, long theirs, long words, long rounds) {
        for (; rounds > 0; rounds--) {
            shmem_put(theirs, ours, words, (shmem_my_pe() + 1) % shmem_pes(), shmem_later());
            await shmem_barrier();
            long spent = ours;
            ours = theirs;
            theirs = spent;
        }
        yield_terminate;
    }
}
"""
OPERATIONS = [(dtype, how) for dtype in (np.int64, np.float64) for how in (np.sum, np.min, np.max)]
LANES_PER_PE = {1: 1, 77: 7, 2048: 512, 4 * 2048: None}


@functools.cache
def program():
    return compile_text(SOURCE)


def start(lanes, **options):
    machine = jittery_machine(program(), lanes)
    return machine, shmem.create(machine, "Pe", **{"lanes_per_pe": LANES_PER_PE[lanes], **options})


def send_to_all(machine, team, event, operands):
    """`operands` makes a PE's from the address of its heap. The caller need not lead its PE."""
    for pe, (leader, heap) in enumerate(zip(team.leaders, team.heaps, strict=True)):
        lane = leader + pe % team.leaders.step
        note = machine.event_word(event.split(":")[0] + "::note", lane=lane)
        machine.send(event, *operands(heap), lane=lane, continuation=note)


def on_all(machine, team, event, operands):
    machine.prints.clear()
    send_to_all(machine, team, event, operands)
    assert_clean_end(machine)
    notes = [line.text.split()[1:] for line in machine.prints if line.text.startswith("=")]
    answers = sorted((int(pe), int(answer)) for pe, answer in notes)
    assert [pe for pe, _ in answers] == list(range(len(team.leaders)))
    return [answer for _, answer in answers]


def fill(machine, team, rows):
    for heap, row in zip(team.heaps, rows, strict=True):
        machine.write_dram(heap, row)


def contents(machine, team, words, dtype=np.int64):
    return np.array([machine.read_dram(heap, words, dtype) for heap in team.heaps])


@on_every_shape
def test_puts_and_gets_of_any_length_match_the_model(lanes):
    rng, (machine, team) = random.Random(lanes), start(lanes, heap_bytes=2**17)
    pes, size = len(team.heaps), 2**14
    heaps = np.random.default_rng(lanes).integers(-(2**63), 2**63, (pes, size))
    fill(machine, team, heaps)
    plain = np.arange(size)
    buffer = machine.dram_malloc(plain, block=4096)
    for words in [0, 1, 7, 8, 9, 511, 512, 513, 1025, 5003, size] * 2:
        pe, lane = rng.randrange(pes), rng.randrange(lanes)
        there, here = rng.randint(0, size - words), rng.randint(0, size - words)
        symmetric, own = rng.choice(team.heaps) + 8 * there, buffer.address + 8 * here
        if rng.random() < 0.5:
            machine.call("Pe::put", symmetric, own, words, pe, lane=lane)
            heaps[pe, there : there + words] = plain[here : here + words]
        else:
            machine.call("Pe::get", own, symmetric, words, pe, lane=lane)
            plain[here : here + words] = heaps[pe, there : there + words]
        assert np.array_equal(contents(machine, team, size), heaps)
        assert np.array_equal(buffer.read(), plain)
    assert_clean_end(machine)


@on_every_shape
@pytest.mark.parametrize(("words", "pieces"), [(3, 400), (520, 40), (8200, 4)])
def test_quiet_follows_a_flood_of_puts_within_ten_threads(lanes, words, pieces):
    machine = Machine(program(), lanes=lanes, config=MachineConfig(jitter=2, threads_per_lane=10))
    team = shmem.create(machine, "Pe", lanes_per_pe=LANES_PER_PE[lanes])
    values = np.arange(1, words * pieces + 1)
    source, pe = machine.dram_malloc(values), len(team.heaps) - 1
    last, _ = machine.call("Pe::flood", team.heaps[0], source.address, words, pieces, pe)
    assert last == len(values)
    assert np.array_equal(machine.read_dram(team.heaps[pe], len(values)), values)
    assert_clean_end(machine)


def test_a_backlog_takes_linear_time_and_may_overflow():
    machine, team = start(1)
    for pieces in (2**15 + 20, 1000):
        values = np.arange(pieces) + pieces
        machine.reset_stats()
        machine.call("Pe::flood", team.heaps[0], machine.dram_malloc(values).address, 1, pieces, 0)
        assert np.array_equal(machine.read_dram(team.heaps[0], pieces), values)
        assert machine.stats.cycles < 700 * pieces


@pytest.mark.parametrize(
    ("lanes", "lanes_per_pe", "words"),
    [(1, 1, 9), (77, 1, 9), (2048, 256, 600), (8192, 2048, 600), (4200, 1, 1)],
)
def test_barriers_separate_rounds(lanes, lanes_per_pe, words):
    machine = jittery_machine(program(), lanes)
    team = shmem.create(machine, "Pe", heap_bytes=2**14, lanes_per_pe=lanes_per_pe)
    rows = np.arange(len(team.heaps) * words).reshape(-1, words)
    fill(machine, team, rows)
    send_to_all(machine, team, "Pe::rotate", lambda heap: (heap, heap + 8 * words, words, 4))
    assert_clean_end(machine)
    assert np.array_equal(contents(machine, team, words), np.roll(rows, 4, axis=0))


def check_reduction(machine, team, values, operation, in_place=False):
    """The word after the result, and the source unless it is the result, must stay as they are."""
    dtype, how = OPERATIONS[operation]
    pes, words = values.shape
    expected = np.hstack([values, np.full((pes, words + 1), 5)]).astype(dtype)
    fill(machine, team, expected)
    to = 0 if in_place else words
    on_all(machine, team, "Pe::reduce", lambda heap: (heap + 8 * to, heap, words, operation))
    expected[:, to : to + words] = how(expected[:, :words], axis=0)
    assert np.array_equal(contents(machine, team, 2 * words + 1, dtype), expected)


@on_every_shape
@pytest.mark.parametrize("operation", range(6))
def test_reductions_match_numpy(lanes, operation):
    rng, (machine, team) = np.random.default_rng(lanes), start(lanes)
    pes = len(team.heaps)
    for words in (0, 1, 8, 13, 700):
        if OPERATIONS[operation][0] is np.int64:
            values = rng.integers(-(2**63), 2**63, (pes, words))
        else:  # Eighths add exactly, in any order.
            values = rng.integers(-(2**40), 2**40, (pes, words)) / 8
        check_reduction(machine, team, values, operation, in_place=words == 13)
    check_reduction(machine, team, np.full((pes, 20), -3), operation)


@pytest.mark.parametrize("pes", [2, 8, 9, 65, 130])
def test_sums_of_doubles_are_the_same_everywhere_and_under_any_jitter(pes):
    values, results = np.random.default_rng(pes).normal(size=(pes, 10)), []
    for seed in (1, 2):
        machine = jittery_machine(program(), pes, seed)
        team = shmem.create(machine, "Pe", heap_bytes=128, lanes_per_pe=1)
        fill(machine, team, values)
        on_all(machine, team, "Pe::reduce", lambda heap: (heap, heap, 10, 3))
        results.extend(contents(machine, team, 10, np.float64))
    assert len(np.unique(results, axis=0)) == 1
    assert np.allclose(results[0], values.sum(axis=0), rtol=0, atol=1e-12)


@on_every_shape
def test_allocations_are_symmetric_and_reused(lanes):
    rng, (machine, team) = random.Random(lanes), start(lanes, heap_bytes=4096)
    offsets, end = [], 0
    for size in [4097, 4096, 0, None, *rng.choices([None, 0, 1, 64, 65, 1500], k=30)]:
        if size is None and offsets:
            index = rng.randrange(len(offsets))
            end, offsets = offsets[index], offsets[:index]
            on_all(machine, team, "Pe::release", lambda heap, offset=end: (heap + offset,))
        elif size is not None:
            answers = on_all(machine, team, "Pe::allocate", lambda _, size=size: (size,))
            if end + max(size, 1) > 4096:
                assert set(answers) == {0}
                assert any("do not fit in heaps of 4096" in line.text for line in machine.prints)
            else:
                assert answers == [heap + end for heap in team.heaps]
                offsets.append(end)
                end += -(-max(size, 1) // 64) * 64


def test_a_heap_lies_on_its_pes_node():
    machine = Machine(program(), nodes=5)
    team = shmem.create(machine, "Pe", lanes=range(2048, 5 * 2048), lanes_per_pe=1024)
    for pe, (lane, heap) in enumerate(zip(team.leaders, team.heaps, strict=True)):
        for other, remote in ((pe, False), (pe ^ 2, True)):
            machine.reset_stats()
            note = machine.event_word("Pe::note", lane=lane)
            machine.send("Pe::get", heap, heap + 2**24 - 8, 1, other, lane=lane, continuation=note)
            machine.run()
            assert (machine.stats.network_messages > 0) == remote


def test_two_teams_reduce_at_once_on_shared_lanes():
    machine = jittery_machine(program(), 4096)
    teams = {
        "Pe": shmem.create(machine, "Pe", lanes=range(2030, 2075), lanes_per_pe=9),
        "Other": shmem.create(machine, "Other", lanes=range(2030, 2060), lanes_per_pe=10),
    }
    for name, team in teams.items():
        fill(machine, team, [np.arange(300) * len(name)] * len(team.heaps))
        send_to_all(machine, team, f"{name}::reduce", lambda heap: (heap, heap, 300, 0))
    assert_clean_end(machine)
    for name, team in teams.items():
        assert (contents(machine, team, 300) == np.arange(300) * len(name) * len(team.heaps)).all()


@pytest.mark.parametrize(
    ("event", "operands", "message"),
    [
        ("Pe::put", lambda heap: (heap, heap, 1, 11), "no such PE"),
        ("Pe::put", lambda heap: (8, heap, 1, 0), "must be symmetric"),
        ("Pe::get", lambda heap: (heap, heap + 8, 512, 0), "must end in the heap"),
        ("Pe::get", lambda heap: (heap, heap, -1, 0), "must end in the heap"),
        ("Pe::reduce", lambda heap: (heap, heap, 1, 6), "operation <= SHMEM_MAX_DOUBLE"),
        ("Pe::reduce", lambda heap: (heap + 8, heap, 2, 0), "same or must not overlap"),
        ("Pe::allocate", lambda heap: (heap,), "arguments differ"),
        ("Pe::release", lambda heap: (heap,), "not allocated"),
        ("Other::barrier", lambda heap: (), "in no PE"),
    ],
)
def test_a_mistake_on_a_lane_is_a_fault(event, operands, message):
    with pytest.raises(Fault, match=message):
        on_all(*start(77, heap_bytes=4096), event, operands)


def test_mistakes_on_the_host():
    with pytest.raises(InputError, match="must divide the 77 lanes, not 10"):
        start(77, lanes_per_pe=10)
    with pytest.raises(InputError, match="heap_bytes must be a power of two"):
        start(77, heap_bytes=1000)


@pytest.mark.parametrize(
    ("nodes", "expected"),
    [(1, [800, 1300, 1900, 408, 1808, 2408]), (4, [3000, 3400, 4100, 2808, 22208, 44708])],
)
def test_the_costs_in_the_manual(nodes, expected):
    machine = Machine(program(), nodes=nodes)
    team = shmem.create(machine, "Pe")
    first, found = team.heaps[0], []
    for words in (1, 512, 2**16):
        machine.reset_stats()
        machine.call("Pe::put", first + 2**23, first, words, nodes - 1)
        found.append(machine.stats.cycles)
    for words in (0, 1, 2**16):
        machine.reset_stats()
        on_all(machine, team, "Pe::reduce", lambda heap, n=words: (heap + 2**23, heap, n, 0))
        found.append(machine.stats.cycles)
    assert found == expected
