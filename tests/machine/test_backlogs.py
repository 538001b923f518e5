"""Long queues at ports and channels are packed. No message may come out of one changed."""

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
            send_event(evw_new(state >> 44 & 8191, told), data, 8);
            send_event(evw_new(state >> 50 & 8191, told), state, turn);
        }
    }

    event got(long word) { sum = sum * 31 + word; }

    event told(long a, long b) {
        sum = sum * 31 + a - b;
        yield_terminate;
    }
}
"""
# The settings, the range of addresses, and what release 795eec4 gave.
CASES = {
    "ports": ({"injection_gb_per_second": 400}, 0xFFF8, (18135, 1875231000, 51136800, 2990263318)),
    "a channel": ({"stack_gb_per_second": 100}, 0xFF8, (447935, 0, 55965558700, 4206030797)),
}


@pytest.fixture(scope="module")
def flood():
    return compile_text(FLOOD)


def start(program, settings, mask, **options):
    machine = Machine(program, nodes=4, config=MachineConfig(**settings), **options)
    arrays = [machine.dram_malloc(np.arange(9000) ** 4, block=size) for size in (4096, 16384)]
    for lane in range(0, machine.lanes, 5):
        machine.send("flood::start", *(each.address for each in arrays), mask, lane=lane)
    return machine, [each.address for each in arrays]


def finish(machine, addresses):
    machine.run()
    seen = [machine.read_scratchpad(lane, 0, 32) for lane in range(machine.lanes)]
    seen += [machine.read_dram(address, 9000) for address in addresses]
    stats = machine.stats
    waits = stats.network_wait_cycles, stats.dram_request_cycles
    return stats.cycles, *waits, zlib.crc32(np.concatenate(seen).data)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("case", CASES)
def test_a_flood_ends_as_it_did_unpacked(flood, case, threads):
    *how, expected = CASES[case]
    assert finish(*start(flood, *how, threads=threads)) == expected


@pytest.mark.parametrize("case", CASES)
def test_a_flood_can_be_saved_at_its_height(flood, case):
    settings, mask, expected = CASES[case]
    machine, addresses = start(flood, settings, mask)
    machine.run(cycles=5000)
    chunks = []
    machine._engine.save(chunks.append)
    resumed, pieces = Machine(flood, nodes=4, config=MachineConfig(**settings)), iter(chunks)
    resumed._engine.restore(lambda: next(pieces, b""))
    assert finish(resumed, addresses) == expected
