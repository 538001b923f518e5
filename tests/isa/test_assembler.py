import ctypes
import random
import re

import pytest
from support import assemble_text, run_assembly

from updown import CompileError
from updown.isa import assembler, formats
from updown.isa.table import OPCODES
from updown.jit.semantics import MEANINGS


def test_every_instruction_has_a_meaning():
    assert MEANINGS.keys() == OPCODES.keys()


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("frob X16", "unknown instruction 'frob'"),
        ("xorr X16 X17 X18", "unknown instruction 'xorr'"),
        ("add X16 X17", "too few operands: the form is 'add Xs Xt Xd'"),
        ("sendr_wret X16", "too few operands: the form is 'sendr_wret Xe event Xa Xb Gt'"),
        ("add X16 X17 X32", "expected a register, found 'X32'"),
        ("movir X0 1", "Gd must be one of X16 to X31, not X0"),
        ("addi X16 X16 65536", "65536 does not fit s16 (-32768 to 65535)"),
        ("addi X16 X16 -32769", "-32769 does not fit s16"),
        ("addi X16 X16 0x10", "expected a decimal number, found '0x10'"),
        ("blt 3 X16 here", "expected a register, found '3'"),
        ("jmp nowhere", "this event has no label 'nowhere'"),
        ("here: yield", "the label 'here' is defined twice"),
        ("evlb X16 main::other", "no file defines the event 'main::other'"),
        ("evi X2 X16 0 3", "sel is 1, 2, 4 or 8, not 3"),
        ("sendops X16 X17 X28 5 0", "5 registers from X28 on run past X31"),
        ("send X16 X17 X18 10 0", "10 does not fit count (2 to 9)"),
        ("print 'a %ld %ld' X16", "the format needs 2 values and is given 1"),
        ("print '%s' X16", "unknown conversion '%s'"),
        ("print '%n' X16", "unknown conversion '%n'"),
        ("print unquoted", "needs a format between single quotes"),
        ("perflog 0 1 'x'", 'the form is "perflog 1 id'),
        ("event main__start:", "the event 'main__start' is defined twice"),
    ],
)
def test_errors_name_the_line_and_the_cause(line, message):
    with pytest.raises(CompileError, match=r"^test\.uds:3:5: error: .*" + re.escape(message)):
        assemble_text(f"event main::start:\nhere:\n    {line}\n    yield\n")


def test_an_instruction_needs_an_event():
    with pytest.raises(CompileError, match="expected 'event NAME:'"):
        assemble_text("yield")


def test_code_is_limited_to_what_a_label_can_name(monkeypatch):
    monkeypatch.setattr(assembler, "CODE_BYTES", 2**10)
    with pytest.raises(CompileError, match="outgrows its 1 MiB"):
        assemble_text("event main::start:\n" + "evi X2 X16 0 4\n" * 2**8)


@pytest.mark.parametrize(("gap", "instructions"), [(510, 3), (511, 4)])
def test_a_branch_out_of_reach_goes_through_a_jump(gap, instructions):
    filler = "movir X16 1\n" * gap
    machine = run_assembly(
        f"event main::start:\nmovir X16 0\nbeqi X16 0 far\n{filler}far: print '%ld' X16\nyieldt"
    )
    assert machine.prints[0].text == "0"
    assert machine.stats.instructions == instructions


def test_evi_takes_two_instructions_for_a_high_address():
    program = assemble_text(
        "event main::start:\nevi X2 X16 far 1\n" + "yield\n" * 1100 + "event far:\nyield"
    )
    names = [instruction.opcode.name for instruction in program.events[0].instructions]
    assert names[:3] == ["addi", "evlb", "yield"]


def test_formats_agree_with_the_c_library():
    libc, buffer, rng = ctypes.CDLL(None), ctypes.create_string_buffer(200), random.Random(1)
    for _ in range(3000):
        flags = "".join(rng.sample("-+ #0", rng.randrange(3)))
        layout = rng.choice(["", "1", "7", "22"]) + rng.choice(["", "", ".3"])
        template = f"[%{flags}{layout}{rng.choice(['', 'l', 'll'])}{rng.choice('diuxX')}]"
        value = rng.choice([0, 1, 2**31, 2**63, 2**64 - 1, rng.getrandbits(rng.randint(1, 64))])
        libc.snprintf(buffer, len(buffer), template.encode(), ctypes.c_uint64(value))
        assert formats.render(template, [value]) == buffer.value.decode(), (template, value)


def test_formats_print_floating_point_registers():
    assert formats.render("%lf %f %g", [0x3FF8 << 48, 0x4020_0000, 0xC059 << 48]) == (
        "1.500000 2.500000 -100"
    )
