import random

import numpy as np
import pytest
from support import assemble_text, compile_text

from updown import Fault, InputError, Machine, Run

PROGRAM = """
thread host {
    event echo(long a, long b, long c) {
        send_event(CCONT, a, b, c, IGNRCONT);
        yield_terminate;
    }
    event twice(long a) {
        send_event(CCONT, a, IGNRCONT);
        send_event(evw_new(2048, echo), -1, -1, -1, CCONT);
        yield_terminate;
    }
    event remote(long a) {
        send_event(evw_new(2048, echo), a, a, a, CCONT);
        yield_terminate;
    }
    event bank(long offset, long value) {
        long* local word = LMBASE + offset;
        send_event(CCONT, *word, IGNRCONT);
        *word = value;
        yield_terminate;
    }
    event silent() {}
}
thread copy {
    long* destination;
    event start(long* from, long* to) {
        destination = to;
        send_dram_read(from, 8, loaded);
    }
    event loaded(long first) {
        send_dram_write_ops(destination, first, 8, CCONT);
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def program():
    return compile_text(PROGRAM)


def test_call_returns_the_answer_and_time_carries_on(program):
    machine = Machine(program)
    assert machine.call("host::echo", -5, 2**64 - 1, 1.5) == (-5, -1, 0x3FF8 << 48)
    first = machine.stats.cycles
    assert machine.call("host__echo", 1, 2, 3, lane=2047) == (1, 2, 3)
    assert first < machine.stats.cycles <= first + 300


def test_a_late_answer_to_an_earlier_call_is_not_mistaken(program):
    machine = Machine(program, nodes=2)
    assert machine.call("host::twice", 7) == (7, 7)
    assert machine.call("host::remote", 8) == (8, 8, 8)


def test_a_call_without_an_answer_lists_the_waiting_threads(program):
    machine = Machine(program)
    machine.send("host::silent", lane=5)
    with pytest.raises(Fault, match=r"without an answer from host::silent\n.*udw:\d+.*2 threads"):
        machine.call("host::silent", lane=9)


@pytest.mark.parametrize("dtype", [np.int64, np.float32, np.uint8, ">i4"])
def test_arrays_survive_dram(program, dtype):
    values = np.arange(70_001).astype(dtype)
    array = Machine(program, nodes=5).dram_malloc(values[::-1], first_node=1, block=4096)
    assert len(array) == len(values)
    array.write([1, 2], 4095)
    values[::-1][4095:4097] = 1, 2
    np.testing.assert_array_equal(array.read(), values[::-1])
    np.testing.assert_array_equal(array.read(4000, 9000), values[::-1][4000:9000])


def test_requests_at_any_alignment_match_flat_memory(program):
    rng = random.Random(2)
    model = np.frombuffer(rng.randbytes(40 * 4096), np.uint8).copy()
    machine = Machine(program, nodes=2)
    array = machine.dram_malloc(model, block=4096)
    for _ in range(200):
        source, target = (rng.randrange(1, 40) * 4096 - rng.randrange(70) for _ in range(2))
        lane = rng.randrange(4096)
        machine.call("copy::start", array.address + source, array.address + target, lane=lane)
        model[target : target + 64] = model[source : source + 64].copy()
    np.testing.assert_array_equal(array.read(), model)


def test_scratchpads_start_as_zero_and_are_one_range_across_banks(program):
    machine = Machine(program)
    machine.write_scratchpad(3, 65528, [0x1111_2222_3333_4444])
    machine.write_scratchpad(4, 0, np.array([0x55], np.uint8))
    assert machine.call("host::bank", 65532, -1, lane=3)[0] == 0x55_1111_2222
    assert machine.read_scratchpad(3, 65528, 2, np.uint32).tolist() == [0x3333_4444, 2**32 - 1]
    assert machine.read_scratchpad(4, 0, 2).tolist() == [2**32 - 1, 0]


def test_overlapping_block_copies_match_a_copy_of_single_bytes():
    code = "event copy:\nmovrr X8 X16\nmovrr X9 X17\nmovrr X10 X18\nbcpyll X16 X17 X18\nyieldt"
    machine = Machine(assemble_text(code), lanes=2)
    rng = random.Random(4)
    model = bytearray(rng.randbytes(1 << 17))
    for _ in range(40):
        source, count = rng.randrange(10_000, 70_000), rng.randrange(20_000)
        target = source + rng.choice([-1, 1]) * rng.choice([0, 1, 3, 4096, rng.randrange(9000)])
        model[source : source + 9000] = rng.randbytes(9000)
        for lane in (0, 1):
            machine.write_scratchpad(lane, 0, memoryview(model[lane << 16 : lane + 1 << 16]))
        base = machine.scratchpad_address(0)
        machine.send("copy", base + source, base + target, count)
        machine.run()
        for index in range(count):
            model[target + index] = model[source + index]
        assert (
            b"".join(machine.read_scratchpad(lane, 0, 8192).tobytes() for lane in (0, 1)) == model
        )


def test_memory_follows_what_is_touched(program):
    machine = Machine(program, nodes=16_384, max_host_bytes=16 << 20)
    array = machine.dram_malloc(4 << 40, block=4096)
    assert not array.read(0, 4 << 20).any()
    array.write(np.arange(8), 2**38)
    last = 16_384 * 2048 - 1
    machine.call("copy::start", array.address + 2**41, array.address + (4 << 40) - 64, lane=last)
    assert array.read(len(array) - 8).tolist() == list(range(8))


@pytest.mark.parametrize(
    ("action", "message"),
    [
        (lambda m: m.send("host::ecko"), "no event 'host::ecko'; did you mean 'host::echo'"),
        (lambda m: m.send("host::echo", *range(10)), "at most nine operands"),
        (lambda m: m.send("host::echo", 2**64), "an operand must be a whole number"),
        (lambda m: m.send("host::echo", "1"), "an operand must be a whole number"),
        (lambda m: m.send("host::echo", lane=8192), "lane must be a whole number from 0 to 8,191"),
        (lambda m: m.dram_malloc(8, nodes=3), "nodes must be a power of two"),
        (lambda m: m.dram_malloc(8, first_node=3, nodes=2), "nodes must be .* from 1 to 1"),
        (lambda m: m.dram_malloc(8, block=100), "block must be .* from 4,096"),
        (lambda m: m.dram_malloc(2**40), "do not fit on 4 nodes of 128 GiB"),
        (lambda m: m.dram_malloc(-1), "the size must be"),
        (lambda m: m.dram_malloc(1e6), "the size must be"),
        (lambda m: m.dram_malloc(np.zeros(1, np.int32)).write([2**31]), "cannot hold 2147483648"),
        (lambda m: m.dram_malloc(["a"]), "holds numbers"),
        (lambda m: m.dram_malloc(16).write([1, 2], 1), "overrun"),
        (lambda m: m.dram_malloc(16).read(0, 3), "stop must be"),
        (lambda m: m.private_malloc(257 << 30), "256 GiB of private memory"),
        (lambda m: m.read_scratchpad(0, 65530, 1), "overrun a 64 KiB bank"),
        (lambda m: Machine(m.program, nodes=1, lanes=1), "not both"),
        (lambda m: Machine(m.program, nodes=16_385), "nodes must be .* to 16,384"),
        (lambda m: Machine("x.udw"), "what updown.compile returns"),
        (lambda m: Machine(assemble_text("")), "has no events"),
    ],
)
def test_misuse_is_explained(program, action, message):
    with pytest.raises(InputError, match=message):
        action(Machine(program, nodes=4))


def test_a_program_is_refused_by_a_machine_with_more_threads_than_it_has_room_for():
    program = compile_text("thread t { thread local long x; event e() { x = 1; } }")
    with pytest.raises(InputError, match="threads_per_lane=255"):
        Machine(program, config="fastsim")


def test_a_machine_of_ones_own_gives_a_run():
    machine = Machine(compile_text(PROGRAM), nodes=2, profile="events")
    machine.call("host::remote", 7)
    run = Run.from_machine(machine, app="echo", result={"answer": 7})
    assert (run.cycles, run.bottleneck.name) == (machine.stats.cycles, "latency")
    assert {each.name for each in run.profile.events} == {"host::remote", "host::echo"}
    assert run.to_dict().items() >= {"app": "echo", "checked": False}.items()
    assert run.result == {"answer": 7}
