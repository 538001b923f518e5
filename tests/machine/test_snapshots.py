"""A machine's state, saved between any two epochs, goes on as if nothing had happened."""

import contextlib
import random

import pytest
from racing import RACE
from support import ROOT, assemble_text, compile_text, declared_nodes, transcript

import updown
from updown import Machine, MachineConfig, _core
from updown.machine import entry

CONFORMANCE = sorted((ROOT / "tests/isa/conformance").glob("*.uds"))
RECORDED = sorted((ROOT / "tests/isa/recorded").glob("*.uds"))
VERSION_1 = ROOT / "tests/machine/states_of_version_1"
SLOW_MACHINE = {"injection_gb_per_second": 20, "stack_gb_per_second": 10, "threads_per_lane": 3}
SHORT_QUEUES = {
    "event_queue_messages": 2,
    "event_queue_overflow": True,
    "dram_queue_requests": 5,
    "remote_requests_per_node": 40,
    "port_queue_messages": 10,
}


def save(machine):
    chunks = []
    machine._engine.save(chunks.append)
    return b"".join(chunks)


def restore(state, program, **options):
    machine = Machine(program, **options)
    pieces = (state[start : start + 1000] for start in range(0, len(state) + 1000, 1000))
    machine._engine.restore(lambda: next(pieces, b""))
    return machine


@pytest.fixture(scope="module")
def race():
    return compile_text(RACE)


def start_race(program, private=False, **options):
    machine = Machine(program, **options)
    size = 16 * 4096
    memory = machine.private_malloc(size) if private else machine.dram_malloc(size, block=4096)
    for lane in range(0, machine.lanes, machine.lanes // 100):
        for _ in range(2):
            machine.send("walker::start", memory.address, 8, lane=lane)
    return machine


@pytest.mark.parametrize(
    ("nodes", "private", "settings"),
    [
        (4, False, {}),
        (4, False, SLOW_MACHINE),
        (2, False, {"jitter": 1}),
        (4, False, {**SLOW_MACHINE, "jitter": 2, "send_policies": True}),
        (3, True, {"jitter": 3}),
        (4, False, {"dram_model": "hbm2", "dram_channel_queue": 4, "dram_row_bytes": 256}),
        (4, False, {**SHORT_QUEUES, "dram_model": "hbm3e", "jitter": 4}),
        (3, True, {**SHORT_QUEUES, "lanes_per_accelerator": 16, "stacks_per_node": 16}),
        (140, False, {}),  # Enough for lanes to be parked, and to drop their tables.
    ],
)
def test_a_race_moved_to_a_new_machine_at_every_stop_ends_the_same(race, nodes, private, settings):
    options = {"nodes": nodes, "config": MachineConfig(**settings)}
    unbroken, moved = (start_race(race, private, threads=1, **options) for _ in range(2))
    if nodes > 128:
        for machine in (unbroken, moved):
            for lane in range(1, machine.lanes, 2048):
                machine.send("walker::start", 0x2_0000_0000, 2, lane=lane)
    moves = 0
    while not unbroken.quiet:
        moves += 1
        for machine in (unbroken, moved):
            machine.run(cycles=1100 * moves)
        moved = restore(save(moved), race, threads=1 + moves % 3, **options)
    assert moves >= 3
    assert moved.stats == unbroken.stats
    assert moved.busy_cycles_by_lane().tolist() == unbroken.busy_cycles_by_lane().tolist()
    base = 0x7F10_0000_0000 if private else 0x2_0000_0000
    assert moved.read_dram(base, 8192).tolist() == unbroken.read_dram(base, 8192).tolist()


def as_recorded(path):
    config = MachineConfig.load("fastsim").replace(send_policies=path.stem == "policies")
    return {"nodes": declared_nodes(path), "config": config, "threads": 1}


def finish(machine):
    machine._baseline = dict.fromkeys(machine._baseline, 0)
    machine.run()
    return transcript(machine)


@pytest.mark.parametrize("path", CONFORMANCE + RECORDED, ids=lambda path: path.name)
def test_fastsims_output_survives_moves(path):
    program = updown.compile(path)
    machine = Machine(program, **as_recorded(path))
    entry.start_program(machine)
    lines = []
    for cycles in (100, 200, 1300):
        machine.run(cycles=cycles)
        lines += transcript(machine)[:-1]
        machine = restore(save(machine), program, **as_recorded(path))
    assert lines + finish(machine) == path.with_suffix(".expected").read_text().splitlines()


@pytest.mark.parametrize("state", sorted(VERSION_1.iterdir()), ids=lambda path: path.name)
def test_states_of_version_1_still_resume(state):
    """They were saved from the conformance programs of their names, and must never be remade."""
    path = ROOT / "tests/isa/conformance" / f"{state.stem}.uds"
    rest = finish(restore(state.read_bytes(), updown.compile(path), **as_recorded(path)))
    assert len(rest) > 1
    assert rest == path.with_suffix(".expected").read_text().splitlines()[-len(rest) :]


def test_a_state_that_is_cut_or_garbled_is_refused_or_harmless(race):
    options = {"nodes": 2, "threads": 1, "config": MachineConfig(jitter=1, **SLOW_MACHINE)}
    machine = start_race(race, **options)
    machine.run(cycles=3300)
    state, rng = save(machine), random.Random(1)
    for broken in (state[: len(state) // 2], state[:-1], state + b"\0"):
        with pytest.raises(_core.Malformed):
            restore(broken, race, **options)
    refused = 0
    for _ in range(100):
        garbled = bytearray(state)
        garbled[rng.randrange(len(state))] = rng.randrange(256)
        try:
            restored = restore(bytes(garbled), race, **options)
        except _core.Malformed:
            refused += 1
            continue
        with contextlib.suppress(updown.Fault):
            restored.run(cycles=5000)
    assert refused > 10


def test_a_site_that_the_code_does_not_have_is_a_fault():
    machine = Machine(assemble_text("event go:\n" + "addi X16 X16 1\n" * 9 + "spin: jmp spin"))
    machine.send("go")
    machine.run(cycles=200)
    other = restore(
        save(machine), assemble_text("event go:\n" + "addi X16 X16 1\n" * 20 + "yieldt")
    )
    with pytest.raises(updown.Fault, match="not a valid instruction"):
        other.run()
