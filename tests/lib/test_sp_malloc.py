import functools
import random

import numpy as np
import pytest
from shapes import assert_clean_end, jittery_machine, on_every_shape
from support import compile_text

from updown import CompileError, Fault, Machine

POOL_BYTES = 4096

# A step of a script frees what a slot holds, or else fills the slot with a block of some size.
# Blocks are stamped throughout, so an overlap, or a link in a live block, fails the assertion.
SCRIPTED = """
#include <sp_malloc.udwh>
local long held[16], sizes[16];

thread main {
    event play(long* script, long steps, long* offsets) {
        for (long step = 0; step < steps; step++) {
            await send_dram_read(script + 16 * step, 2) -> (long slot, long bytes);
            long* local block = held[slot];
            if (block != 0) {
                for (long i = 0; 8 * i < sizes[slot]; i++) { assert(block[i] == ~slot); }
                sp_free(block, sizes[slot]);
                block = 0;
            } else {
                block = sp_try_malloc(bytes);
                sizes[slot] = bytes;
                for (long i = 0; block != 0 && 8 * i < bytes; i++) { block[i] = ~slot; }
            }
            held[slot] = block;
            await send_dram_write(offsets + 8 * step, block == 0 ? -1 : block - sp_pool);
        }
        yield_terminate;
    }
    event insist(long bytes) {
        send_event(CCONT, sp_malloc(bytes) - LMBASE, IGNRCONT);
        yield_terminate;
    }
}

thread cost {
    event nothing() { held[0] = NETID; yield_terminate; }
    event take() { held[0] = sp_malloc(24); yield_terminate; }
    event give() { sp_free(held[0], 24); yield_terminate; }
    event take_any(long bytes) { held[0] = sp_malloc(bytes); yield_terminate; }
    event give_any(long bytes) { sp_free(held[0], bytes); yield_terminate; }
}
"""


@functools.cache
def program():
    return compile_text(SCRIPTED, defines={"SP_POOL_BYTES": POOL_BYTES})


def model(script):
    held, freed, used = {}, {}, 0
    for slot, size in script:
        size = -(-size // 8) * 8 if size <= 128 else 1 << (size - 1).bit_length()
        if slot in held:
            offset, size = held.pop(slot)
            freed.setdefault(size, []).append(offset)
        elif freed.get(size):
            held[slot] = freed[size].pop(), size
        elif used + size <= POOL_BYTES:
            held[slot] = used, size
            used += size
        yield held[slot][0] if slot in held else -1


@on_every_shape
@pytest.mark.parametrize(
    ("steps", "sizes"),
    [(0, [8]), (200, [24]), (300, [1, 8, 9, 64, 127, 128, 129, 256, 257, 1000, 4096, 65536])],
    ids=["empty", "one size", "many sizes"],
)
def test_random_scripts_match_the_model(lanes, steps, sizes):
    rng, machine, plays = random.Random(lanes), jittery_machine(program(), lanes), []
    for lane in {0, lanes - 1, *rng.choices(range(lanes), k=6)}:
        script = [(rng.randrange(16), rng.choice(sizes)) for _ in range(steps)]
        memory, offsets = machine.dram_malloc(np.array(script, int)), machine.dram_malloc(8 * steps)
        machine.send("main::play", memory.address, steps, offsets.address, lane=lane)
        plays.append((script, offsets))
    assert_clean_end(machine)
    for script, offsets in plays:
        assert offsets.read().tolist() == list(model(script))


def test_the_pool_is_used_from_its_low_end_to_its_last_byte():
    machine = Machine(program(), lanes=1)
    offsets = [machine.call("main::insist", 128)[0] for _ in range(POOL_BYTES // 128)]
    assert offsets[0] < 512
    assert offsets == list(range(offsets[0], offsets[0] + POOL_BYTES, 128))
    with pytest.raises(Fault, match="pool is exhausted: raise SP_POOL_BYTES"):
        machine.call("main::insist", 1)


@pytest.mark.parametrize("size", [0, -8, 65537])
def test_an_impossible_size_is_a_fault(size):
    with pytest.raises(Fault, match="block has 1 to 65,536 bytes"):
        Machine(program(), lanes=1).call("main::insist", size)


def test_a_ragged_pool_is_refused():
    with pytest.raises(CompileError, match="positive multiple of 8"):
        compile_text(SCRIPTED, defines={"SP_POOL_BYTES": 100})


def test_the_costs_in_the_manual():
    machine = Machine(program(), lanes=1)

    def busy_cycles(event, size=24):
        machine.reset_stats()
        machine.send(f"cost::{event}", size)
        machine.run()
        return machine.stats.busy_cycles

    empty = busy_cycles("nothing")
    events = ["take", "give", "take", "take_any", "give_any", "take_any"]
    assert [busy_cycles(event) - empty for event in events] == [9, 3, 5, 19, 9, 11]
