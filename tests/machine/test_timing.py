"""Each setting is observed by a program, and held against what the setting implies."""

from collections import Counter

import pytest
from support import compile_text, run_assembly

from updown import Machine, MachineConfig

PROBES = """
thread probe {
    event read(long* address) {
        send_dram_read(address, 1, arrived);
    }
    event ping(long lane) {
        send_event(evw_new(lane, arrived), 0, IGNRCONT);
        yield_terminate;
    }
    event arrived() {
        print("arrived");
        yield_terminate;
    }

    // Lanes 0 to 63 each make `count` requests or sends within one window.
    event burst(long* target, long count, long kind) {
        unsigned long answer = evw_new(kind == 2 ? target + NETID : NETID + 64, arrived);
        for (long i = 0; i < count; i++) {
            if (kind == 0) { send_dram_read(target, 8, answer); }
            elif (kind == 1) { send_dram_write(target, i, answer); }
            else { send_event(answer, i, i, i, IGNRCONT); }
        }
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def program():
    return compile_text(PROBES)


def arrival_windows(machine):
    machine.run()
    return Counter((line.cycle - 1) // 100 for line in machine.prints)


@pytest.mark.parametrize(("dram", "network"), [(200, 1100), (100, 100), (700, 300)])
def test_latencies(program, dram, network):
    config = MachineConfig(dram_latency_cycles=dram, network_latency_cycles=network)

    def window_of(event, operand):
        machine = Machine(program, nodes=2, config=config)
        memory = machine.dram_malloc(8192, block=4096)
        machine.send(event, operand(memory))
        (window,) = arrival_windows(machine)
        return window * 100

    assert window_of("probe::ping", lambda _: 2047) == 100
    assert window_of("probe::ping", lambda _: 2048) == 100 + network
    assert window_of("probe::read", lambda memory: memory.address) == 100 + dram
    assert window_of("probe::read", lambda m: m.address + 4096) == 100 + dram + 2 * network


def burst(machine, target, count, kind):
    for lane in range(64):
        machine.send("probe::burst", target, count, kind, lane=lane)
    return arrival_windows(machine)


@pytest.mark.parametrize(
    ("preset", "kind", "served"), [("updown", 1, 469), ("hbm2e", 0, 360), ("hbm2e", 1, 180)]
)
def test_a_channel_serves_its_budget_each_window(program, preset, kind, served):
    machine = Machine(program, config=preset)
    windows = burst(machine, machine.dram_malloc(64).address, 10, kind)
    assert windows[3] == served
    assert windows.total() == 640
    assert (machine.stats.dram_reads, machine.stats.dram_writes) == ((0, 640) if kind else (640, 0))


def test_the_injection_limit_holds_messages_back_in_order(program):
    # 100 GB/s is 5,000 bytes a window: 125 messages of three operands.
    machine = Machine(program, nodes=2, config=MachineConfig(injection_gb_per_second=100))
    assert burst(machine, 2048, 5, 2) == {12: 125, 13: 125, 14: 70}
    assert [line.lane for line in machine.prints] == sorted(line.lane for line in machine.prints)
    assert (machine.stats.network_messages, machine.stats.network_bytes) == (320, 320 * 40)

    assert burst(Machine(program, nodes=2, config="fastsim"), 2048, 5, 2) == {12: 320}


def test_dram_answers_count_against_the_limit_of_the_memory_node(program):
    # A request is 16 bytes, so all 128 leave at once; 62 answers of 80 bytes fit in a window.
    machine = Machine(program, nodes=2, config=MachineConfig(injection_gb_per_second=100))
    memory = machine.dram_malloc(64, first_node=1)
    assert burst(machine, memory.address, 2, 0) == {25: 62, 26: 62, 27: 4}


def test_blocks_are_dealt_to_nodes_in_turn(program):
    def is_local(node, block):
        machine = Machine(program, nodes=8)
        memory = machine.dram_malloc(12 * 8192, first_node=3, nodes=4, block=8192)
        machine.send("probe::read", memory.address + block * 8192 + 8184, lane=node * 2048)
        machine.run()
        return machine.stats.network_messages == 0

    for block in (0, 1, 3, 4, 10):
        assert [node for node in range(8) if is_local(node, block)] == [3 + block % 4]


@pytest.mark.parametrize("skipped", [0, 1, 2, 3])
@pytest.mark.parametrize("taken", [False, True])
def test_a_short_jump_skips_both_the_work_and_its_cycles(skipped, taken):
    lines = ["event main::start:", f"movir X16 {int(taken)}", "movir X17 10", "beqi X16 1 after"]
    lines += ["addi X17 X17 5"] * skipped + ["after:", "print '%ld' X17", "yieldt"]
    machine = run_assembly("\n".join(lines))
    done = 0 if taken else skipped
    assert (machine.prints[0].cycle, machine.prints[0].text) == (5 + done, str(10 + 5 * done))
    assert machine.stats.busy_cycles == 5 + done
