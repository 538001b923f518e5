import random
import struct
from dataclasses import replace

import pytest
from support import assemble_text

from updown import Fault, InputError, Machine
from updown.isa import binary, encoding, listing
from updown.isa.disassembler import disassemble

EXAMPLE = "event main::start:\nperflog 1 5 'x %ld' X9\nyieldt"
# The file that the authors' assembler writes for it.
EXAMPLE_FILE = (
    struct.pack("<5Q3I2Q3I3I", 40, 52, 80, 108, 131, 1, 0, 0, 0, 3, 1, 0x0400007F, 2, 84, 8, 8)
    + b"dl% x\0\0\0"
    + b"9X;5;1\0\0"
    + struct.pack("<3I", 1, 0, 11)
    + b"main__start"
)


def test_writes_the_published_example():
    assert binary.write(assemble_text(EXAMPLE)) == EXAMPLE_FILE


def test_reads_the_older_form_without_names():
    older = struct.pack("<3Q", 24, 36, 64) + EXAMPLE_FILE[40:80] + struct.pack("<I", 68)
    (event,) = binary.read(older + EXAMPLE_FILE[84:108], "old.bin").events
    assert (event.name, event.symbol, event.instructions[0].text) == ("event_0", 0, "x %ld")


@pytest.mark.parametrize(
    ("line", "word"),
    [
        ("addi X9 X17 -1", 0xFFFF_1489),
        ("add X16 X17 X18", 0x0023_2833),
        ("movir X18 5", 0x0000_2908),
        ("movlr 8(X7) X16 1 8", 0x008F_03A0),
        ("here: bnei X16 3 here", 0x0000_3843),
    ],
)
def test_encodings_worked_out_from_the_format(line, word):
    (instruction,) = assemble_text(f"event e:\n{line}").events[0].instructions
    assert encoding.encode(instruction, 0) == word


def test_a_trailer_of_format_1_keeps_the_thread_limit():
    stored = EXAMPLE_FILE + b"updown\r\n" + struct.pack("<II", 1, 128)
    assert binary.write(replace(assemble_text(EXAMPLE), thread_limit=128)) == stored
    assert binary.read(stored, "x.bin").thread_limit == 128


def test_addresses_and_symbol_ids_survive_disassembly():
    text = "event b at 64 id 7:\nevlb X16 3\nevlb X16 @12\nyield\nevent a at 8 id 3:\nyield"
    program = binary.read(binary.write(assemble_text(text)), "x.bin")
    assert (program.label(7), program.label("a")) == (64, 8)
    assert [each.operands[1] for each in program.events[0].instructions[:2]] == [8, 12]
    assert assemble_text(listing.write(disassemble(program), None)) == program


def test_any_words_survive_disassembly():
    rng = random.Random(3)
    words = "\n".join(f"word {rng.getrandbits(32)}" for _ in range(2000))
    data = binary.write(assemble_text(f"automaton page:\n{words}\nevent e:\n{words}"))
    loaded = binary.read(data, "x.bin")
    assert len({each.opcode.name for each in loaded.events[0].instructions}) > 100
    assert assemble_text(listing.write(disassemble(loaded), None)) == loaded


@pytest.mark.parametrize("word", [0x15, 0x12, 0x2C, 0x00, 0x7FFF_FFC6], ids=hex)
def test_an_instruction_without_behaviour_faults_only_when_it_is_reached(word):
    program = assemble_text(f"event a:\nyieldt\nword {word}\nevent b:\nword {word}")
    machine = Machine(binary.read(binary.write(program), "x.bin"))
    machine.send(0)
    machine.run()
    machine.send(1)
    with pytest.raises(Fault, match=f"x.bin:16:1: fault: the word {word:#010x} is not a valid"):
        machine.run()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "the header is cut short"),
        (b"thread main {}", "starts with the number"),
        (EXAMPLE_FILE[:-1], "it has 130 bytes"),
        (EXAMPLE_FILE + b"\n", "1 unknown bytes follow"),
        (EXAMPLE_FILE + b"updown\r\n" + struct.pack("<II", 2, 1), "has format 2"),
        (EXAMPLE_FILE[:40] + b"\xff" * 4 + EXAMPLE_FILE[44:], "symbol table is cut short"),
        (EXAMPLE_FILE[:48] + b"\x08" + EXAMPLE_FILE[49:], "no code starts at 8"),
        (EXAMPLE_FILE[:60] + b"\xff" * 8 + EXAMPLE_FILE[68:], "not within the code"),
        (EXAMPLE_FILE[:-1] + b"\x1b", "is not an event's name"),
    ],
)
def test_damage_is_named(data, message):
    with pytest.raises(InputError, match=f"x.bin is not a whole UpDown program file: .*{message}"):
        binary.read(data, "x.bin")
