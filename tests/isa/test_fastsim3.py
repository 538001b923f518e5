"""Program files whose conversions are numbered as FastSim3's assembler numbers them."""

import struct

import pytest
from support import assemble_text

import updown
from updown.isa import binary

# The top six bits of each word: the source's format, and the function.
FASTSIM3 = {
    "64.i64": 8,
    "32.i32": 16,
    "i64.64": 48,
    "i32.32": 56,
    "64.32": 9,
    "64.b16": 10,
    "32.64": 17,
    "32.b16": 18,
    "b16.64": 25,
    "b16.32": 26,
}
pytestmark = pytest.mark.filterwarnings("error")


def program(pairs):
    return assemble_text("event main::start:\n" + "".join(f"fcnvt.{p} X8 X17\n" for p in pairs))


@pytest.fixture
def their_file(tmp_path):
    def their_file(pairs):
        words = [FASTSIM3[pair] << 26 | 17 << 12 | 8 << 7 | 0x61 for pair in pairs]
        blank = binary.write(assemble_text("event main::start:\n" + "word 7777\n" * len(pairs)))
        code = struct.pack(f"<{len(words)}I", *words)
        path = tmp_path / "theirs.bin"
        path.write_bytes(blank.replace(struct.pack("<I", 7777) * len(words), code))
        return path

    return their_file


def conversions(loaded):
    return [(each.opcode.name, each.operands) for each in loaded.events[0].instructions]


@pytest.mark.parametrize("pairs", [FASTSIM3, *([p] for p in FASTSIM3 if p != "64.b16")], ids=str)
def test_their_numbering_is_recognised(their_file, pairs):
    assert conversions(updown.compile(their_file(pairs))) == conversions(program(pairs))


def test_ours_is_left_alone(tmp_path):
    (path := tmp_path / "ours.bin").write_bytes(binary.write(program(FASTSIM3)))
    assert conversions(updown.compile(path)) == conversions(program(FASTSIM3))


def test_the_word_with_two_meanings_needs_a_macro(their_file):
    path = their_file(["64.b16"])
    with pytest.warns(UserWarning, match="define FASTSIM3 as 1"):
        assert conversions(updown.compile(path)) == conversions(program(["64.32"]))
    for value, pair in [(1, "64.b16"), ("0", "64.32")]:
        loaded = updown.compile(path, defines={"FASTSIM3": value})
        assert conversions(loaded) == conversions(program([pair]))
    with pytest.raises(updown.InputError, match="as 1 or 0"):
        updown.compile(path, defines={"FASTSIM3": "yes"})
