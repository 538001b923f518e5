"""The host's ways to stop a run, measure a phase, free memory and look inside a lane."""

import numpy as np
import pytest
from support import assemble_text, compile_text, run_assembly

from updown import Fault, InputError, Machine, MachineConfig

# Counts in word 0 for ever, one every ten cycles.
COUNTER = "event count:\naddi X7 X17 0\nloop: addi X16 X16 1\nmovrl X16 0(X17) 0 8\n"
COUNTER += "addi X18 X18 0\n" * 7 + "jmp loop\nevent brief:\nyieldt\nevent read:\n"
COUNTER += "evi X2 X16 brief 1\nsendm X8 X16 X0 1 0\nyield\n"


def word(machine, lane):
    return machine.read_scratchpad(lane, 0, 1)[0]


@pytest.fixture
def machine():
    return Machine(assemble_text(COUNTER), nodes=3)


def test_running_for_cycles_stops_every_lane_there(machine):
    machine.send("count", lane=1)
    machine.send(0, lane=5000)
    machine.run(cycles=1450)
    assert (machine.cycle, word(machine, 1), word(machine, 5000)) == (1500, 150, 150)
    assert (machine.quiet, machine.live_threads) == (False, 2)


def test_time_passes_on_a_quiet_machine(machine):
    machine.run(cycles=10**12)
    machine.send("brief")
    machine.run()
    assert machine.stats.cycles == 10**12 + 2


def test_run_until_stops_all_nodes_in_the_window_that_sets_the_word(machine):
    machine.send("count", lane=2048)
    machine.send("count", lane=0)
    machine.run_until(2048, 0, 130)
    assert (machine.cycle, word(machine, 0)) == (1300, 130)


def test_run_until_reports_a_word_that_never_comes(machine):
    machine.send("brief")
    with pytest.raises(Fault, match="went quiet at cycle 2 with 0, not 1, at offset 8 of lane 3"):
        machine.run_until(3, 8, 1)


def test_statistics_of_one_phase(machine):
    memory = machine.dram_malloc(8)
    phases = []
    for _ in range(2):
        machine.reset_stats()
        machine.send("read", memory.address)
        machine.run()
        phases.append(machine.stats)
    assert phases[0] == phases[1]
    assert (phases[1].cycles, phases[1].instructions, phases[1].dram_reads) == (302, 4, 1)


def test_sending_to_a_live_thread():
    program = assemble_text("event a:\naddi X8 X16 0\nyield\nevent b:\nprint '%ld' X16\nyieldt")
    machine = Machine(program)
    for value in (10, 11):
        machine.send("a", value, lane=4)
    machine.send("b", lane=4, thread=1)
    machine.run()
    assert [(line.text, line.thread, line.event) for line in machine.prints] == [("11", 1, "b")]
    assert machine.event_word("b", lane=4) == 4 << 32 | 255 << 24 | 12


@pytest.mark.parametrize("allocate", [Machine.dram_malloc, Machine.private_malloc])
def test_freed_memory_is_used_again_and_is_zero(allocate):
    machine = Machine(assemble_text(COUNTER), nodes=2, max_host_bytes=24 << 20)
    for _ in range(8):
        array = allocate(machine, 100 << 30)
        assert not array.read(0, 1 << 20).any()
        array.write(np.arange(1 << 20))
        array.free()
    with pytest.raises(InputError, match="has been freed"):
        array.read()


def test_using_freed_memory_faults(machine):
    array = machine.dram_malloc(64)
    array.free()
    machine.dram_malloc(64)
    machine.send("read", array.address)
    with pytest.raises(Fault, match="not within one allocation"):
        machine.run()


def test_lists_of_words_keep_all_their_bits(machine):
    array = machine.dram_malloc([2**64 - 1, 2**53 + 1])
    assert array.read().tolist() == [-1, 2**53 + 1]
    machine.write_dram(array.address, [2**63, -2])
    assert machine.read_dram(array.address, 2, np.uint64).tolist() == [2**63, 2**64 - 2]
    with pytest.raises(InputError, match="cannot hold float64"):
        array.write([0.5])


def test_the_host_reaches_a_segment_that_a_lane_added():
    machine = Machine(assemble_text("event map:\ninstrans X8 X9 X10 X0 0 3\nyieldt"))
    array = machine.private_malloc([5, 6, 7])
    machine.send("map", 4096, array.address + 8, 16, lane=70)
    machine.run()
    assert machine.read_dram(4096, 2, lane=64).tolist() == [6, 7]
    with pytest.raises(InputError, match="not in one allocation"):
        machine.read_dram(4096, 2, lane=0)


@pytest.mark.parametrize("threads", [1, 2])
def test_each_request_is_translated_by_its_accelerator_as_it_then_was(threads):
    program = assemble_text(
        "event remap:\nsend_dmlm_ld_wret X8 got 1 X16\nmovir X17 8\n"
        "instrans X8 X9 X17 X0 0 3\nyield\n"
        "event read:\nsend_dmlm_ld_wret X8 got 1 X16\nyield\n"
        "event got:\nprint '%ld' X8\nyieldt"
    )
    machine = Machine(program, threads=threads)
    array = machine.private_malloc([5, 6, 7])
    lanes = range(0, 320, 2)
    for editors in ({70: 1, 200: 2}, {}):
        for lane in lanes:
            target = array.address + 8 * editors.get(lane, 0)
            machine.send("remap" if lane in editors else "read", array.address, target, lane=lane)
        machine.prints.clear()
        machine.run()
        # A lane before the editor in its accelerator sends before the edit, as does the editor.
        sixes, sevens = (
            (range(72, 128), range(202, 256)) if editors else (range(64, 128), range(192, 256))
        )
        expected = {lane: 5 + (lane in sixes) + 2 * (lane in sevens) for lane in lanes}
        assert {each.lane: int(each.text) for each in machine.prints} == expected


def test_a_run_that_is_interrupted_goes_on_as_if_it_was_not(monkeypatch):
    def finish(interrupt):
        def on_progress(_):
            if interrupt and next(interrupt, False):
                raise KeyboardInterrupt

        machine = Machine(assemble_text(COUNTER), nodes=5, on_progress=on_progress)
        for lane in range(0, machine.lanes, 512):
            machine.send("count", lane=lane)
        while machine.cycle < 5000:
            try:
                machine.run(cycles=5000 - machine.cycle)
            except KeyboardInterrupt:
                interruptions.append(machine.cycle)
        return machine.stats, word(machine, 4096)

    interruptions = []
    unbroken = finish(None)
    monkeypatch.setattr("updown.machine.scheduler._SLICE_SECONDS", 0)
    assert finish(iter([True] * 9)) == unbroken
    assert len(set(interruptions)) < len(interruptions)  # Some came before the nodes had met.


def test_endless_printing_meets_the_memory_limit():
    with pytest.raises(Fault, match="outgrow their quarter of the host-memory limit"):
        run_assembly("event main::start:\nloop: print 'x'\njmp loop", max_host_bytes=32 << 20)


def test_watching_shows_one_lane_and_changes_nothing():
    text = """event main::start:
        movir X16 -3
        evi X2 X17 other 1
        sendr3 X17 X16 X16 X9 X0
        evi X17 X17 255 4
        evi X17 X17 1 8
        sendr X17 X16 X16 X16
        yield
        event other:
        yieldt"""
    plain, events = run_assembly(text), run_assembly(text, watch=[0])
    assert [(line.cycle, line.text) for line in events.trace] == [
        (1, "main::start(0x7f1000000000, 16777216) continuation 0x0"),
        (101, "other(-3, 16777216, 0) continuation 0xfffffffffffffffd"),
    ]
    steps = run_assembly(text, watch=[0], watch_instructions=True)
    assert len(steps.trace) == 2 + 8
    assert steps.trace[3].cycle == 4
    assert steps.trace[3].text.split() == (
        "sendr3 X17 X16 X16 X9 X0 test.uds:4 X17=44 X16=-3 X9=16777216 X0=0".split()  # noqa: SIM905
    )
    assert plain.stats == events.stats == steps.stats


def test_jitter_reorders_messages_and_dram_reproducibly():
    program = compile_text("""thread t {
        event start(long* memory) {
            for (long i = 0; i < 10; i++) {
                send_event(evw_new(1, arrived), i, IGNRCONT);
                send_dram_read(memory + 8 * i, 1, evw_new(2, arrived));
            }
            yield_terminate;
        }
        event arrived(long number) { print("%ld", number); yield_terminate; }
    }""")

    def orders(seed, threads):
        machine = Machine(program, config=MachineConfig(jitter=seed), threads=threads)
        machine.send("t::start", machine.dram_malloc(np.arange(10)).address)
        machine.run()
        return [[int(each.text) for each in machine.prints if each.lane == lane] for lane in (1, 2)]

    assert orders(None, 1) == [list(range(10))] * 2
    assert orders(1, 1) == orders(1, 2) != orders(2, 1)
    for order in orders(1, 1):
        assert order != sorted(order) == list(range(10))


WRITE_AND_READ = """event write:
evi X2 X16 done 1
sendmr X8 X16 X9
yield
event done:
yieldt
event read_late:
movir X16 300
wait: subi X16 X16 1
bnei X16 0 wait
evi X2 X16 show 1
sendm X8 X16 X0 1 0
yield
event show:
print '%ld' X8
yieldt"""


def test_another_node_sees_the_first_private_write_at_once():
    machine = Machine(assemble_text(WRITE_AND_READ), nodes=2)
    memory = machine.private_malloc(8)
    machine.send("read_late", memory.address, lane=0)
    machine.send("write", memory.address, 7, lane=2048)
    machine.run()
    assert machine.prints[0].text == "7"


def test_a_write_under_way_does_not_reach_the_next_allocation():
    machine = Machine(assemble_text(WRITE_AND_READ))
    old = machine.dram_malloc(16)
    machine.send("write", old.address, 666)
    machine.run(cycles=100)
    old.free()
    new = machine.dram_malloc([1, 2])
    machine.run()
    assert new.read().tolist() == [1, 2]


def test_lines_survive_an_interrupted_callback():
    seen = []

    def take(line):
        seen.append(line.lane)
        if len(seen) == 3:
            raise KeyboardInterrupt

    machine = Machine(assemble_text("event e:\nprint 'x'\nyieldt"), on_print=take)
    for lane in range(9):
        machine.send("e", lane=lane)
    with pytest.raises(KeyboardInterrupt):
        machine.run()
    machine.run()
    assert seen == list(range(9))
