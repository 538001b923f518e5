"""Long queues at ports, channels and lanes are packed. No message may come out of one changed."""

import functools
import zlib

import numpy as np
import pytest
from support import compile_text

from updown import Machine, MachineConfig

# More shapes of message than a queue remembers, some across blocks, to two allocations.
FLOOD = """
#define READ(words) send_dram_read(place(), words, got)
#define WRITE(words) send_dram_write(place(), data, words, got)
thread flood {
    local long sum;
    local long data[8];
    long state, first, second, mask;

    long* place() {
        state = state * 6364136223846793005 + 1442695040888963407;
        data[state >> 20 & 7] = state >> (state >> 30 & 63);
        return (state & 1 << 40 ? first : second) + (state >> 33 & mask);
    }

    event start(long a, long b, long bits) {
        first = a;
        second = b;
        mask = bits;
        state = NETID;
        for (long turn = 0; turn < 12; turn++) {
            READ(1); READ(2); READ(3); READ(4); READ(5); READ(6); READ(7); READ(8);
            WRITE(1); WRITE(2); WRITE(3); WRITE(5); WRITE(8);
            send_event(evw_new(state >> 44 & TARGETS, told), data, 8);
            send_event(evw_new(state >> 50 & TARGETS, told), state, turn);
        }
    }

    event got(long word) { sum = sum * 31 + word; }

    event told(long a, long b) {
        sum = sum * 31 + a - b;
        yield_terminate;
    }
}
"""
# Four nodes work. A machine of only those would leave such queues unpacked.
NODES, LANES = 32, 4 * 2048
# The settings, the range of addresses, the lanes that are told, and the end without any packing.
CASES = {
    "ports": (
        {"injection_gb_per_second": 400},
        0xFFF8,
        8191,
        (18135, 1875231000, 51136800, 2990263318),
    ),
    "a channel": ({"stack_gb_per_second": 100}, 0xFF8, 8191, (447935, 0, 55965558700, 4206030797)),
    "lanes": ({}, 0xFFF8, 0x1803, (23507, 0, 51471200, 3217533736)),
}


@functools.cache
def flood(targets):
    return compile_text(f"#define TARGETS {targets}\n{FLOOD}")


def start(settings, mask, targets, **options):
    machine = Machine(flood(targets), nodes=NODES, config=MachineConfig(**settings), **options)
    values = np.arange(9000) ** 4
    arrays = [machine.dram_malloc(values, nodes=4, block=size) for size in (4096, 16384)]
    for lane in range(0, LANES, 5):
        machine.send("flood::start", *(each.address for each in arrays), mask, lane=lane)
    return machine, [each.address for each in arrays]


def finish(machine, addresses):
    machine.run()
    seen = [machine.read_scratchpad(lane, 0, 32) for lane in range(LANES)]
    seen += [machine.read_dram(address, 9000) for address in addresses]
    stats = machine.stats
    waits = stats.network_wait_cycles, stats.dram_request_cycles
    return stats.cycles, *waits, zlib.crc32(np.concatenate(seen).data)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_a_flood_ends_as_it_did_unpacked(case, threads):
    *how, expected = CASES[case]
    assert finish(*start(*how, threads=threads)) == expected


@pytest.mark.parametrize("case", CASES)
def test_a_flood_can_be_saved_at_its_height(case):
    settings, mask, targets, expected = CASES[case]
    machine, addresses = start(settings, mask, targets)
    machine.run(cycles=5000)
    chunks = []
    machine._engine.save(chunks.append)
    resumed = Machine(flood(targets), nodes=NODES, config=MachineConfig(**settings))
    pieces = iter(chunks)
    resumed._engine.restore(lambda: next(pieces, b""))
    assert finish(resumed, addresses) == expected


PHASES = """
thread main {
    local long noise[8];

    event crowd() {
        for (long i = 0; i < 8; i++) { noise[i] = -1 - i; }
        for (long i = 0; i < 600; i++) { send_event(evw_new(NETID, end), noise, 8); }
        yield_terminate;
    }

    event write(long* place) {
        send_dram_write(place, NETID + 1, evw_new(NETID, end));
        yield_terminate;
    }

    event end() { yield_terminate; }

    event read_twice(long* place) {
        await send_dram_read(place, 3) -> (long first);
        await send_dram_read(place, 1) -> (long again);
        send_event(CCONT, first, again, IGNRCONT);
        yield_terminate;
    }
}
"""


def test_the_memory_of_past_messages_becomes_dram():
    """Either phase takes about 128 MiB."""
    machine, page = Machine(compile_text(PHASES), max_host_bytes=200 << 20), 1 << 16
    pages = machine.dram_malloc(machine.lanes * page)
    for lane in range(machine.lanes):
        machine.send("main::crowd", lane=lane)
    machine.run()
    for lanes in (range(2), range(2, machine.lanes)):
        for lane in lanes:
            machine.send("main::write", pages.address + lane * page, lane=lane)
        machine.run()
    written = pages.read().reshape(machine.lanes, -1)
    assert written[:, 0].tolist() == list(range(1, machine.lanes + 1))
    assert not written[:, 1:].any()


def test_only_a_queue_is_cleared_behind_its_reader():
    machine = Machine(compile_text(PHASES), lanes=1)
    plain, queue = (machine.dram_malloc(np.arange(1024)) for _ in range(2))
    machine.use_as_queues(queue)
    assert machine.call("main::read_twice", plain.address + 8 * 510) == (510, 510)
    assert machine.call("main::read_twice", queue.address + 8 * 510) == (510, 0)
    assert np.flatnonzero(queue.read() != np.arange(1024)).tolist() == [510, 511, 512]
