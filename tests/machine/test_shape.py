"""The settings of a machine's shape, clock, host and memory, and its energy."""

from dataclasses import replace

import numpy as np
import pytest
from support import compile_text

import updown
from updown import Fault, InputError, Machine, MachineConfig
from updown.machine.peaks import Peaks
from updown.observe.energy import Hardware, energy_of
from updown.observe.stats import Stats

BANKED = MachineConfig(dram_model="hbm3e")
PLAIN = """
thread main {
    event echo(long value) { send_event(CCONT, value, IGNRCONT); yield_terminate; }
    event ask(long lane) {
        await send_event(evw_new(lane, echo), 0);
        send_event(CCONT, 0, IGNRCONT);
        yield_terminate;
    }
    event peek(long offset) {
        long* local word = LMBASE + offset;
        *word += 1;
        send_event(CCONT, *word, IGNRCONT);
        yield_terminate;
    }
    event store(long* address, long value) {
        await send_dram_write(address, value);
        await send_dram_read(address, 1) -> (long stored);
        send_event(CCONT, stored, IGNRCONT);
        yield_terminate;
    }
    event sweep(long* memory, long lines) {
        for (long i = 0; i < lines; i++) {
            send_dram_read(memory + (NETID * lines + i) * 64, 8, evw_new(NETID, ignore));
        }
        yield_terminate;
    }
    event ignore() { yield_terminate; }
}
"""
PLACE = """
thread main {
    event place() {
        print("%ld %ld %ld %ld %ld", NID, CLID, UDID, LID, __NODE_LANES__);
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def make():
    program = compile_text(PLAIN)
    return lambda nodes=1, **settings: Machine(
        program, nodes=nodes, config=MachineConfig(**settings)
    )


def cycles_of(machine, *call):
    machine.reset_stats()
    machine.call(*call)
    return machine.stats.cycles


@pytest.mark.parametrize(
    ("settings", "lanes"),
    [
        ({"lanes_per_accelerator": 128}, 4096),
        ({"accelerators_per_stack": 1}, 512),
        ({"stacks_per_node": 16}, 4096),
        ({"lanes_per_accelerator": 16, "accelerators_per_stack": 1, "stacks_per_node": 1}, 16),
    ],
)
def test_the_network_begins_where_the_node_ends(make, settings, lanes):
    machine = make(2, **settings)
    assert machine.lanes == 2 * lanes
    assert cycles_of(machine, "main::ask", lanes - 1) < 400
    assert cycles_of(machine, "main::ask", lanes) > 2400


@pytest.mark.parametrize("lanes", [16, 64, 256])
def test_a_lane_reaches_the_banks_of_its_accelerator(make, lanes):
    machine = make(lanes_per_accelerator=lanes)
    machine.call("main::peek", (lanes - 1) << 16)
    assert machine.read_scratchpad(lanes - 1, 0, 1)[0] == 1
    with pytest.raises(Fault, match="leaves this accelerator's scratchpad"):
        machine.call("main::peek", lanes << 16)


@pytest.mark.parametrize("stacks", [2, 16])
def test_each_stack_adds_its_bandwidth(make, stacks):
    machine = make(stacks_per_node=stacks, stack_gb_per_second=20)
    memory = machine.dram_malloc(256 * 512 * 64)
    for lane in range(256):
        machine.send("main::sweep", memory.address, 512, lane=lane)
    machine.run()
    assert machine.stats.dram_bandwidth == pytest.approx(stacks * 20e9, rel=0.1)
    assert Peaks(machine.config, machine.lanes).dram_bandwidth == stacks * 20e9


def test_a_program_is_compiled_for_the_shape_that_it_depends_on():
    config = MachineConfig(lanes_per_accelerator=32, accelerators_per_stack=8, stacks_per_node=2)
    machine = Machine(compile_text(PLACE, config=config), nodes=4, config=config)
    machine.send("main::place", lane=3 * 512 + 256 + 5 * 32 + 31)
    machine.run()
    assert machine.prints[0].text == "3 1 5 31 512"
    with pytest.raises(InputError, match=r"is for 64 lanes an accelerator.* has 32 .* config="):
        Machine(compile_text(PLACE), config=config)


def test_a_smaller_scratchpad_ends_earlier(make):
    machine = make(scratchpad_kib=24)
    assert machine.call("main::peek", 24 * 1024 - 8)[0] == 1
    with pytest.raises(InputError, match="overrun a 24 KiB bank"):
        machine.write_scratchpad(0, 24 * 1024, [1])
    with pytest.raises(Fault, match=r"\(LMBASE\+24576\) leaves"):
        machine.call("main::peek", 24 * 1024)

    large = "local long table[4000];\nthread main { event start() { table[0] = 1; } }"
    with pytest.raises(updown.CompileError, match="need 32,000 bytes, and a lane has 24,576"):
        compile_text(large, config=machine.config)
    with pytest.raises(InputError, match="needs 32,000 bytes of scratchpad a lane"):
        Machine(compile_text(large), config=machine.config)


def test_a_faster_clock_shortens_cycles_but_not_the_time_of_a_stream(make):
    found = []
    for clock in (2, 3.2):
        machine = make(clock_ghz=clock, stack_gb_per_second=20)
        memory = machine.dram_malloc(256 * 512 * 64)
        for lane in range(256):
            machine.send("main::sweep", memory.address, 512, lane=lane)
        machine.run()
        found.append(machine.stats)
        assert machine.stats.seconds == machine.stats.cycles / (clock * 1e9)
    assert found[1].seconds == pytest.approx(found[0].seconds, rel=0.03)
    assert found[1].cycles == pytest.approx(1.6 * found[0].cycles, rel=0.03)


@pytest.mark.parametrize("cycles", [0, 1, 7, 250])
def test_each_dispatch_takes_its_cycles(make, cycles):
    usual, changed = make(), make(dispatch_cycles=cycles)
    for machine in (usual, changed):
        machine.call("main::ask", 1)
    assert changed.stats.busy_cycles == usual.stats.busy_cycles + 3 * (cycles - 1)
    assert changed.stats.instructions == usual.stats.instructions


def test_each_call_of_the_host_waits_for_its_cpu(make):
    usual, slow = make(), make(top_latency_cycles=5000)
    for machine in (usual, slow):
        for _ in range(3):
            machine.call("main::ask", 1)
    assert slow.stats.cycles == usual.stats.cycles + 3 * 5000


def test_a_node_has_as_much_memory_as_it_is_given(make):
    with pytest.raises(InputError, match="do not fit on 1 nodes of 2 GiB"):
        make(dram_gib_per_node=2).dram_malloc(3 << 30)
    machine = make(2, dram_gib_per_node=512)
    memory = machine.dram_malloc(1020 << 30)
    places = [memory.address + (each << 30) + 32768 * (each % 3) for each in range(0, 1020, 64)]
    for value, address in enumerate(places, 1):
        assert machine.call("main::store", address, value)[0] == value
    chunks = []
    machine._engine.save(chunks.append)
    restored = make(2, dram_gib_per_node=512)
    restored._engine.restore(lambda: chunks.pop(0) if chunks else b"")
    assert [restored.read_dram(each, 1)[0] for each in places] == list(range(1, 17))


@pytest.mark.parametrize("allocate", [Machine.dram_malloc, Machine.private_malloc])
def test_a_lane_cannot_write_protected_memory(make, allocate):
    machine = make()
    constant, other = allocate(machine, np.arange(8)), allocate(machine, np.arange(8))
    constant.protect()
    constant.write([7])
    machine.send("main::sweep", constant.address, 1)
    assert machine.call("main::store", other.address, 5)[0] == 5
    with pytest.raises(Fault, match="is to memory that is read-only") as caught:
        machine.call("main::store", constant.address, 5)
    assert "send_dram_write" in caught.value.source
    assert constant.read()[0] == 7


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"stacks_per_node": 6}, "a power of two from 1 to 32, not 6"),
        ({"stacks_per_node": True}, "a power of two"),
        ({"stacks_per_node": 32, "lanes_per_accelerator": 256}, "at most 16,384 lanes"),
        ({"clock_ghz": "fast"}, "a number from 0.1 to 10"),
        ({"scratchpad_kib": 128}, "from 1 to 64"),
    ],
)
def test_an_impossible_shape_is_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        MachineConfig(**settings)


def test_a_sweep_compares_shapes_at_one_number_of_nodes():
    vary = {"stacks_per_node": [1, 2]}
    points = updown.studies.sweep("normalize", range(50_000), nodes=1, vary=vary, fresh=True).points
    assert [(each.nodes, each.lanes) for each in points] == [(1, 256), (1, 512)]
    assert points[1].speedup == points[0].cycles / points[1].cycles > 1


def test_a_node_at_all_its_peaks_draws_the_papers_power():
    cycles = 2 * 10**9
    counts = {"busy_cycles": 2048 * cycles, "scratchpad_accesses": 2048 * cycles}
    counts |= {"dram_reads": 8 * 1200 * 10**9 // 64, "network_bytes": 4400 * 10**9}
    none = "instructions events threads dram_writes dram_bytes network_messages"
    stats = Stats(lanes=2048, cycles=cycles, **counts, **dict.fromkeys(none.split(), 0))
    energy = energy_of(stats, Hardware(), None)
    assert energy.watts == pytest.approx(500, abs=0.1)
    leakage = 2048 * Hardware().lane_leakage_watts
    assert energy.instructions + energy.scratchpad + leakage == pytest.approx(32 * 0.908)


def test_energy_follows_activity_and_area_the_shape(make):
    def run_of(event, *operands, **settings):
        machine = make(2, **settings)
        memory = machine.dram_malloc(64, first_node=1, nodes=1)
        machine.call(event, *(memory.address if each is None else each for each in operands))
        return updown.Run.from_machine(machine)

    near, far = run_of("main::peek", 0), run_of("main::store", None, 1)
    assert near.stats.scratchpad_accesses == 2
    assert near.energy.scratchpad > 0 == near.energy.dram == near.energy.network
    assert min(far.energy.dram, far.energy.network, far.energy.instructions) > 0
    parts = far.to_dict()["energy"]
    total = sum(parts[key] for key in ("instructions", "scratchpad", "dram", "network", "idle"))
    assert parts["joules"] == pytest.approx(total)
    near_rows, far_rows = (
        replace(far, stats=replace(far.stats, dram_bursts=9, dram_activations=count), config=BANKED)
        for count in (1, 9)
    )
    assert 0 < near_rows.energy.dram < far_rows.energy.dram

    half = run_of("main::peek", 0, scratchpad_kib=32)
    assert near.power.accelerator_area == pytest.approx(64 * 4.02)
    assert half.power.accelerator_area == pytest.approx(64 * (1.72 + 2.29 / 2), rel=0.005)
    assert half.energy.idle < near.energy.idle
