"""Whatever a program does, it ends in a result, a Fault or a load error.

UPDOWN_FUZZ_SEEDS widens the search beyond what CI has time for.
"""

import os
import random
from collections import Counter

import pytest
from support import ROOT, assemble_text

import updown
from updown import Fault, InputError, Machine, MachineConfig
from updown.isa import binary
from updown.isa.opcodes import Kind
from updown.isa.table import OPCODES

SEEDS = range(int(os.environ.get("UPDOWN_FUZZ_SEEDS", "4")))
EVENTS, LENGTH = 60, 10
# Random numbers would fault at once, so some registers start with values that lead further: places
# in this bank, across two and at the pool's end, DRAM, and event words.
PROLOGUE = """addi X7 X16 40
movir X17 65533
add X7 X17 X17
addi X9 X18 0
addi X8 X19 4090
evi X2 X20 255 4
evlb X20 e{}
evi X20 X21 2049 8
movir X22 {}
"""
INTERESTING = {"Xe": [20, 21, 2], "Xc": [20, 21, 2], "Xm": [19], "Xp": [16, 17, 18]}


def random_operand(rng, operand):
    match operand.kind:
        case Kind.REGISTER | Kind.GENERAL:
            anything = range(16 if operand.kind is Kind.GENERAL else 0, 32)
            likely = INTERESTING.get(operand.name, range(16, 24))
            return f"X{rng.choice(likely if rng.random() < 0.85 else anything)}"
        case Kind.LABEL:
            return f"L{rng.randrange(LENGTH)}"
        case Kind.EVENT:
            return f"e{rng.randrange(EVENTS)}"
        case Kind.FORMAT:
            return f"'%lx' X{rng.randrange(32)}"
        case Kind.STATE_TYPE:
            return rng.choice(["basic", "flag", "majority"])
        case Kind.RANGE:
            return str(rng.choice(operand.allowed[:16]))
    return str(
        rng.choice([0, 1, 8, 2**operand.bits - 1, rng.getrandbits(operand.bits)]) % 2**operand.bits
    )


def random_instruction(rng):
    family = rng.choice(sorted({opcode.family for opcode in OPCODES.values()}))
    while True:
        opcode = rng.choice([each for each in OPCODES.values() if each.family == family])
        line = " ".join([opcode.name, *(random_operand(rng, each) for each in opcode.operands)])
        try:
            labels = "".join(f"L{number}:\n" for number in range(LENGTH))
            assemble_text(f"event e:\n{labels}{line}")
        except updown.CompileError as problem:
            if "no file defines the event 'e" not in str(problem):
                continue
        return line


def random_program(rng):
    text = ""
    for number in range(EVENTS):
        text += f"event e{number}:\n" + PROLOGUE.format(rng.randrange(EVENTS), rng.randrange(300))
        text += "".join(f"L{label}: {random_instruction(rng)}\n" for label in range(LENGTH))
        text += rng.choice(["yield\n", "yieldt\n", "yieldt\n"])
    return assemble_text(text)


def outcome(program, event, config="fastsim", **options):
    machine = Machine(
        program, nodes=2, config=config, max_cycles=4000, max_host_bytes=1 << 27, **options
    )
    memory = machine.dram_malloc(1 << 16, block=4096)
    for lane in (0, 1, 63, 2048):
        machine.send(event, memory.address, machine.scratchpad_address(lane | 63, 65530), lane=lane)
    try:
        machine.run()
    except Fault as fault:
        return str(fault), machine.prints
    return None, machine.prints, machine.stats


@pytest.mark.parametrize("seed", SEEDS)
def test_random_instructions(seed, monkeypatch):
    """Also: neither host threads nor LLVM's optimiser change the outcome."""
    program = random_program(random.Random(seed))
    config = MachineConfig(send_policies=seed % 2 == 1, jitter=seed if seed % 3 == 1 else None)
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 1e9)
    plain = [outcome(program, event, config, threads=1) for event in range(EVENTS)]
    monkeypatch.setattr("updown.jit.native._PATIENCE_SECONDS_PER_INSTRUCTION", 0)
    assert [outcome(program, event, config, threads=2) for event in range(EVENTS)] == plain
    assert 5 < sum(each[0] is None for each in plain) < EVENTS - 5


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_program_files(seed):
    rng, endings = random.Random(seed), Counter()
    names = ["conformance/threads", "recorded/automaton_flags", "recorded/automaton_yield"]
    files = [binary.write(updown.compile(ROOT / f"tests/isa/{name}.uds")) for name in names]
    for _ in range(40):
        data = bytearray(rng.choice(files))
        for _ in range(rng.choice([1, 2, 8])):
            data[rng.randrange(len(data))] ^= rng.choice(
                [1 << rng.randrange(8), rng.randrange(256)]
            )
        if rng.random() < 0.1:
            del data[rng.randrange(len(data)) :]
        try:
            program = binary.read(bytes(data), "damaged.bin")
            endings["fault" if outcome(program, 0)[0] else "result"] += 1
        except InputError:
            endings["refused"] += 1
    assert endings.keys() == {"fault", "result", "refused"}
