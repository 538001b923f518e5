"""What the host learns of a program, and how it is held to that."""

import subprocess
import sys

import numpy as np
import pytest

import updown
from updown import CompileError, InputError
from updown.lib import edgemap, kvmsr
from updown.records import layout

SOURCE = """
#include <bits.udwh>
enum { RED, GREEN = 5, BLUE };
const double HALF = 1.0 / 2;
struct Point { short x, y; float weight; };
struct Shape { Shape* next; Point corners[2]; unsigned char tag[8]; double area; };
union Word { long bits; double real; };

thread main {
    const long OWN = BLUE + 1;
    long kept;

    event area(Shape* stored) {
        Shape shape[1];
        await send_dram_read(stored, sizeof(Shape) / 8) -> (long first);
        copyOperands(first, (long* local) shape, sizeof(Shape) / 8);
        long sum = shape->corners[1].y + shape->tag[7] + shape->corners[1].weight * shape->area;
        send_event(CCONT, sum, IGNRCONT);
        yield_terminate;
    }
    event scale(long count, double factor, float more) {
        send_event(CCONT, (long) (count * factor + more), IGNRCONT);
        yield_terminate;
    }
    event carry(long bits, long later) {
        kept = later;
        send_event(evw_update_event(CEVNT, finish), bits, CCONT);
    }
    event finish(long bits) {
        send_event(CCONT, (long) real_of(bits) + kept, IGNRCONT);
        yield_terminate;
    }
}
"""


@pytest.fixture(scope="module")
def program():
    return updown.compile(SOURCE)


@pytest.fixture
def machine(program):
    return updown.Machine(program, lanes=1)


def test_constants_and_parameters_are_exported(program):
    names = "RED", "BLUE", "HALF", "main::OWN"
    assert list(map(program.constant, names)) == [0, 6, 0.5, 7]
    assert program.parameters("main::area") == {"stored": "Shape*"}
    with pytest.raises(InputError, match="no constant 'BLUEE'; did you mean 'BLUE'"):
        program.constant("BLUEE")


def test_lanes_find_a_packed_structs_fields(program, machine):
    corners = [{"x": 1, "y": 2, "weight": 0.0}, {"x": 3, "y": -4, "weight": 1.5}]
    shape = program.pack("Shape", next=0, corners=corners, tag=range(193, 201), area=100.0)
    assert (shape.dtype, shape["corners"]["y"].tolist()) == (program.struct("Shape"), [[2, -4]])
    assert machine.call("main::area", stored=machine.dram_malloc(shape))[0] == -4 + 200 + 150
    assert program.pack("Word", real=1.0)["bits"] == 0x3FF << 52


def test_operands_are_passed_by_name_or_position(machine):
    assert machine.call("main::scale", more=2.0, factor=1.5, count=10)[0] == 17
    assert machine.call("main::scale", 10, 1.5, more=2.0)[0] == 17
    assert machine.call("main::scale", 10, 1.5, 2.0)[0] == 17


@pytest.mark.parametrize(
    ("given", "named", "message"),
    [
        ((1.5, 1.0), {}, "count of main::scale has the type long, so it takes an integer, not 1.5"),
        ((1, 2), {}, "factor of main::scale has the type double, not 2; write 2.0"),
        ((1,), {"factor": 1.0}, "main::scale needs a value for more"),
        ((1,), {"count": 1}, "main::scale is given count twice"),
        ((1, 1.0, 1.0, 1), {"count": 1}, "takes 3 arguments, not 5"),
        ((1, 1.0), {"mode": 1.0}, "no parameter 'mode'; did you mean 'more'"),
        ((1, 0), {"more": 1.0}, "factor of main::scale has the type double, not 0"),
        ((), {"count": "1", "factor": 1.0, "more": 1.0}, "takes an integer, not '1'"),
    ],
)
def test_a_wrong_operand_is_refused(machine, given, named, message):
    with pytest.raises(InputError, match=message):
        machine.call("main::scale", *given, **named)
    assert machine.quiet


def test_a_word_may_still_carry_bits_by_position(machine):
    assert machine.call("main::carry", 40.5, 2)[0] == 42
    assert machine.call("main::scale", 10, int(np.float64(1.5).view(np.int64)), 0)[0] == 15
    with pytest.raises(InputError, match="later of main::carry has the type long"):
        machine.call("main::carry", 40.5, 2.0)


def test_a_name_with_two_meanings_is_not_exported():
    files = (f"const long SAME = 1, OTHER = {n}; thread t{n} {{ event e() {{}} }}" for n in (1, 2))
    program = updown.compile(*files)
    assert program.constant("SAME") == 1
    with pytest.raises(InputError, match="no constant 'OTHER'"):
        program.constant("OTHER")


def test_explicit_refuses_a_conversion_and_is_still_a_free_name():
    updown.compile("""
        struct explicit { long x; };
        thread t { event e(long n) {
            explicit own; explicit* local pointer; own.x = 0.5 * n;
            explicit double sum = 0; sum += n; sum = (double) n;
        } }
    """)
    with pytest.raises(CompileError, match="expected a long, found a double; cast it"):
        updown.compile("thread t { event e(double x) { explicit long n = x; } }")


def test_what_the_host_knows_before_compiling_agrees_with_the_libraries():
    program = updown.compile(
        "#include <edgemap.udwh>\n#include <kvmsr.udwh>\n#include <records/graph.udwh>\n"
    )
    for number, name in enumerate(kvmsr.BINDINGS):
        assert program.constant("KV_" + name.upper().replace("-", "_")) == number
    for bit, name in enumerate(edgemap.REFINEMENTS):
        assert program.constant("EM_" + name.upper().replace("-", "_")) == 1 << bit
    assert program.struct("EmTarget") == edgemap._TARGET
    assert program.struct("KvJob").names == kvmsr.Job._fields
    for name in "ATTRIBUTES", "REVERSED", "UNDECLARED":
        assert program.constant(name) == getattr(layout, name)
    assert program.constant("EDGE_KEY_STEP") % 2**64 == layout.EDGE_KEY_STEP
    for name in "DECLARES_VERTEX", "HAS_EDGE", "MALFORMED":
        flags = 8 * layout.RECORD.fields["flags"][1]
        assert program.constant(name) == getattr(layout, name) << flags
    for name, (_, offset) in list(program.struct("Record").fields.items())[1:]:
        assert layout.RECORD.fields[name][1] == offset


def test_exec_takes_a_real(tmp_path):
    path = tmp_path / "twice.udw"
    path.write_text(
        'thread main { event start(double x) { print("%f", 2 * x); yield_terminate; } }'
    )
    words = [sys.executable, "-m", "updown", "exec", path, "--arg", "1.5"]
    assert " 3.0" in subprocess.run(words, capture_output=True, text=True).stdout
