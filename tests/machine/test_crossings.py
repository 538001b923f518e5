"""Requests that cross from one node's block into the next behave as one memory."""

import random

import numpy as np
import pytest
from support import compile_text

from updown import Machine, MachineConfig

BLOCK = 4096
STEP_WORDS = 12

# A step is a lane, an address, whether to write, and eight words, which a read replaces.
PROGRAM = """
thread errand {
    local long words[8];

    event take(long* step, long* end) {
        await send_dram_read(step + 8, 2) -> (long* address, long writes);
        if (writes) {
            await send_dram_read(step + 32, 8) -> (long given);
            copyOperands(given, words, 8);
            await send_dram_write(address, words, 8);
        } else {
            await send_dram_read(address, 8) -> (long found);
            copyOperands(found, words, 8);
            await send_dram_write(step + 32, words, 8);
        }
        if (step + 96 != end) {
            await send_dram_read(step + 96, 1) -> (long lane);
            send_event(evw_new(lane, take), step + 96, end, IGNRCONT);
        }
        yield_terminate;
    }

    event stamp(long* address, long rounds) {
        for (long round = 1; round <= rounds; round++) {
            for (long i = 0; i < 8; i++) { words[i] = NETID * 1000 + round; }
            await send_dram_write(address, words, 8);
            await send_dram_read(address, 8) -> (long first, a, b, c, d, e, f, long last);
            assert(first == last);
        }
        yield_terminate;
    }

    event count(long* address, long rounds) {
        for (long round = 0; round < rounds; round++) {
            await send_dram_read(address, 1) -> (long value);
            await send_dram_write(address, value + 0x0101010101010101);
        }
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def program():
    return compile_text(PROGRAM)


@pytest.mark.parametrize("seed", range(6))
def test_ordered_requests_agree_with_a_plain_array(program, seed):
    rng = random.Random(seed)
    config = MachineConfig(
        network_latency_cycles=rng.choice([100, 1100, 5000]), jitter=seed if seed % 2 else None
    )
    machine = Machine(program, nodes=4, config=config)
    model = np.frombuffer(rng.randbytes(4 * BLOCK), np.uint8).copy()
    memory = machine.dram_malloc(model, block=BLOCK)
    steps = np.zeros((300, STEP_WORDS), np.int64)
    expected = steps.copy()
    for step, after in zip(steps, expected, strict=True):
        offset = rng.choice([1, 2]) * BLOCK + rng.randrange(-70, 20)
        step[:3] = rng.randrange(machine.lanes), memory.address + offset, rng.random() < 0.5
        if step[2]:
            step[4:] = np.frombuffer(rng.randbytes(64), np.int64)
            model[offset : offset + 64] = step[4:].view(np.uint8)
        after[:] = *step[:4], *model[offset : offset + 64].view(np.int64)
    script = machine.dram_malloc(steps)
    machine.send("errand::take", script.address, script.address + steps.nbytes)
    machine.run()
    assert np.array_equal(script.read(), expected.ravel())
    assert np.array_equal(memory.read(), model)


def test_racing_requests_never_see_half_of_one_another(program):
    machine = Machine(program, nodes=4)
    memory = machine.dram_malloc(2 * BLOCK, block=BLOCK)
    for lane in range(0, machine.lanes, 500):
        machine.send("errand::stamp", memory.address + BLOCK - 24, 30, lane=lane)
    machine.run()
    (stamp,) = set(memory.read(BLOCK // 8 - 3, BLOCK // 8 + 5))
    assert stamp % 1000 == 30


def test_a_lane_sees_its_own_write_within_the_networks_latency(program):
    machine = Machine(program, nodes=2)
    memory = machine.dram_malloc(2 * BLOCK, block=BLOCK)
    machine.send("errand::count", memory.address + BLOCK - 3, 20)
    machine.run()
    assert machine.read_dram(memory.address + BLOCK - 4, 10, np.uint8).tolist() == [0, *[20] * 8, 0]
    assert machine.stats.network_messages == 0


RACE = """
thread race {
    event write(long* address, long value) {
        await send_dram_write(address, value);
        yield_terminate;
    }

    event read(long* address, long delay) {
        for (long turn = 0; turn < delay; turn++) { await send_dram_read(address, 1); }
        await send_dram_read(address, 2) -> (long own, long other);
        print("%ld", other);
        yield_terminate;
    }
}
"""


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize(("delay", "seen"), [(1, "0"), (4, "7")])
@pytest.mark.parametrize("reader", [0, 1])
def test_a_crossing_read_sees_the_other_node_as_the_epoch_began(threads, delay, seen, reader):
    """The write is served in the third window, and the read in the sixth or the fifteenth."""
    machine = Machine(compile_text(RACE), nodes=2, threads=threads)
    boundary = machine.dram_malloc(4 * BLOCK, block=BLOCK).address + (1 + reader) * BLOCK
    machine.send("race::write", boundary, 7, lane=(1 - reader) * 2048)
    machine.send("race::read", boundary - 8, delay, lane=reader * 2048)
    machine.run()
    assert [each.text for each in machine.prints] == [seen]
