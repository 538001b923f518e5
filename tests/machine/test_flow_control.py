"""Finite queues: who stalls, for how long, and what a deadlock says."""

import pytest
from support import compile_text

from updown import Fault, Machine, MachineConfig

SOURCE = """
thread main {
    local long received, expected;

    event flood(long lane, long count) {
        for (long i = 0; i < count; i++) {
            send_event(evw_new(lane, take), i, IGNRCONT);
        }
        yield_terminate;
    }
    event take(long number) {
        received++;
        expected += number == expected;
        for (long i = 0; i < 50; i++) { received += 0 * hash(received); }
        yield_terminate;
    }
    event read(long* memory, long count) {
        for (long i = 0; i < count; i++) {
            send_dram_read(memory, 8, evw_new(NETID, got));
        }
        yield_terminate;
    }
    event got() { yield_terminate; }
}
"""
SEND, READ = "send_event(evw_new(lane, take), i, IGNRCONT);", "send_dram_read(memory"


@pytest.fixture(scope="module")
def program():
    return compile_text(SOURCE)


def flood(program, pairs, count=2000, options=(), **settings):
    machine = Machine(program, nodes=2, config=MachineConfig(**settings), **dict(options))
    for sender, receiver in pairs:
        machine.send("main::flood", receiver, count, lane=sender)
    machine.run()
    return machine


def read(program, node, **settings):
    machine = Machine(program, nodes=2, config=MachineConfig(**settings), profile="lines")
    memory = machine.dram_malloc(64, first_node=node, nodes=1)
    for lane in range(64):
        machine.send("main::read", memory.address, 200, lane=lane)
    machine.run()
    assert machine.stats.dram_reads == 64 * 200
    return machine


def stalled_line(machine):
    (line,) = (each for each in machine.read_profile().lines if each.stall_cycles)
    assert line.stall_cycles == machine.stats.stall_cycles
    return line.text


@pytest.mark.parametrize("receiver", [1, 2048])
@pytest.mark.parametrize("traced", [[], [0]])
def test_a_sender_stalls_at_its_line_and_its_messages_keep_their_order(program, receiver, traced):
    options = {"profile": "lines", "trace_lanes": traced}
    free = flood(program, [(0, receiver)], options=options)
    held = flood(program, [(0, receiver)], options=options, event_queue_messages=8)
    assert free.stats.stall_cycles == 0
    assert held.stats.stall_cycles > held.stats.cycles / 2
    assert stalled_line(held) == SEND
    assert held.read_scratchpad(receiver, 0, 2).tolist() == [2000, 2000]
    assert held.stats.instructions == free.stats.instructions


def test_limits_that_are_never_reached_change_nothing(program):
    names = "event_queue_messages dram_queue_requests remote_requests_per_node port_queue_messages"
    limits = dict.fromkeys(names.split(), 10**6)
    pairs = [(0, 1), (1, 0), (2, 2048), (2049, 0)]
    assert flood(program, pairs, **limits).stats == flood(program, pairs).stats
    assert read(program, 1, **limits).stats == read(program, 1).stats


@pytest.mark.parametrize("model", ["flat", "hbm2"])
def test_a_stack_holds_no_more_than_its_places(program, model):
    machine = read(program, 0, dram_queue_requests=50, dram_model=model)
    assert 45 < machine.stats.dram_outstanding <= 50
    assert read(program, 0, dram_model=model).stats.dram_outstanding > 1000
    assert stalled_line(machine).startswith(READ)
    assert machine.stats.dram_bound_cycles > machine.stats.cycles / 2


def test_credits_allow_so_many_requests_for_each_round_trip(program):
    stats = read(program, 1, remote_requests_per_node=128).stats
    assert stats.cycles == pytest.approx(64 * 200 / 128 * 2400, rel=0.03)
    assert stats.network_bound_cycles > stats.cycles / 2


def test_a_full_port_stalls_lanes_instead_of_queueing(program):
    pairs = [(lane, 2048 + lane) for lane in range(100)]
    free = flood(program, pairs, 200, injection_gb_per_second=20).stats
    held = flood(program, pairs, 200, injection_gb_per_second=20, port_queue_messages=64).stats
    assert held.stall_cycles > 0 == free.stall_cycles
    assert held.network_wait_cycles < free.network_wait_cycles / 50
    assert held.network_messages == free.network_messages


@pytest.mark.parametrize("ring", [[5], [3, 9], [1, 2050, 70]], ids=str)
def test_a_deadlock_names_its_cycle(program, ring):
    pairs = list(zip(ring, [*ring[1:], ring[0]], strict=True))
    messages = set()
    for threads in (1, 3):
        with pytest.raises(Fault, match="deadlock") as caught:
            flood(
                program,
                [(0, ring[0]), *pairs],
                options={"threads": threads},
                event_queue_messages=4,
            )
        messages.add(str(caught.value).replace(caught.value.file, ""))
    (message,) = messages
    assert message.count(SEND) == len(ring)
    for lane, awaited in pairs:
        assert f"lane {lane} waits for lane {awaited}, in main::flood" in message
    assert (caught.value.lane, caught.value.source.strip()) == (min(ring), SEND)

    machine = flood(program, pairs, event_queue_messages=4, event_queue_overflow=True)
    assert [machine.read_scratchpad(lane, 0, 1)[0] for lane in ring] == [2000] * len(ring)


def test_a_chain_of_full_lanes_is_no_deadlock(program):
    machine = flood(program, [(0, 1), (1, 2048), (2048, 2), (2, 3)], event_queue_messages=1)
    assert machine.stats.events == 4 * 2001
