"""Reads assembly text into instructions whose labels and events are still names."""

import functools
import math
import re
import struct
from dataclasses import dataclass
from typing import NamedTuple

from updown.isa import formats, pseudo, registers
from updown.isa.opcodes import Kind, Opcode, Operand
from updown.isa.source import Position
from updown.isa.states import StateType
from updown.isa.table import OPCODES

MAX_PRINTED = 9

_LABEL = re.compile(r"([\w.$]+):(?:\s+|$)")
_WORD = re.compile(r"[^\s,()]+")
_SKIPPED = Operand("skip", Kind.RANGE, allowed=range(2**18))
_NUMBER = re.compile(r"[-+]?[0-9]{1,20}")


class Line(NamedTuple):
    """`label:`, an instruction or pseudo-instruction, or both."""

    text: str
    position: Position


@dataclass(frozen=True, slots=True)
class EventText:
    name: str
    lines: tuple[Line, ...]
    position: Position
    address: int | None = None  # By default, after the event before it.
    symbol: int | None = None  # By default, its place among the events.
    entry: int | None = None  # The first word, given raw.
    enters: str | None = None  # The state that `lastact` goes to.
    resumes: str | None = None  # The automaton that `lastact` goes back into.


@dataclass(frozen=True, slots=True)
class AutomatonText:
    name: str
    lines: tuple[Line, ...]
    position: Position
    address: int | None = None


SectionText = EventText | AutomatonText


class Statement(NamedTuple):
    """An `Instruction` before linking: an operand that is a string names a label or an event."""

    opcode: Opcode
    operands: tuple[int | str, ...]
    position: Position
    text: str = ""


# A statement without its position.
_Parsed = tuple[Opcode, tuple[int | str, ...], str]


def parse_line(line: Line) -> tuple[str | None, list[Statement]]:
    """The label that the line defines, if any, and its machine instructions."""
    text, position = line
    try:
        label, parsed, times = _parse_text(text)
    except ValueError as problem:
        raise position.error(str(problem)) from None
    return label, [Statement(op, operands, position, form) for op, operands, form in parsed] * times


# Generated code repeats its lines, and parsing them is most of linking.
@functools.lru_cache(maxsize=1 << 14)
def _parse_text(text: str) -> tuple[str | None, list[_Parsed], int]:
    """The label, the instructions, and how many times over they stand there."""
    text, label = text.strip(), None
    if match := _LABEL.match(text):
        text, label = text[match.end() :], match[1]
    return label, *(_parse_statement(text) if text else ([], 0))


def _words(text: str) -> list[str]:
    return _WORD.findall(text)


def _parse_statement(text: str) -> tuple[list[_Parsed], int]:
    words = _words(text)
    if not words:
        raise ValueError("expected an instruction")
    if words[0] in ("print", "perflog"):
        return [_parse_quoted(OPCODES[words[0]], text)], 1
    if words[0] == "skip":
        count = _parse_operand(_SKIPPED, "".join(words[1:2]))
        return [(OPCODES["word"], (0,), "")], int(count)
    if words[0] in pseudo.MOVES:
        load, store = pseudo.MOVES[words[0]]
        words[0] = load if re.match(r"\w+\s+[^\s(]+\(", text) else store
    return [_parse_instruction(each[0], each[1:]) for each in pseudo.expand(words)], 1


def _parse_instruction(name: str, words: list[str]) -> _Parsed:
    opcode = OPCODES.get(name)
    if opcode is None:
        raise ValueError(f"unknown instruction '{name}'")
    if len(words) < len(opcode.operands):
        raise ValueError(f"too few operands: the form is '{name} {opcode.syntax}'")
    expected = list(opcode.operands)
    if name == "evi" and words[3] == "1":
        expected[2] = Operand("event", Kind.EVENT)
    operands = tuple(map(_parse_operand, expected, words))
    check_operands(name, operands)
    return opcode, operands, ""


def check_operands(name: str, operands: tuple[int | str, ...]) -> None:
    """Raise ValueError for operands that fit their fields but not the instruction."""
    if name == "evi" and operands[3] not in (1, 2, 4, 8):
        raise ValueError(f"'evi' replaces one field, so sel is 1, 2, 4 or 8, not {operands[3]}")
    if name == "bcpyoli":
        first, count = int(operands[0]), int(operands[2])
    elif name in ("sendops", "sendmops"):
        first, count = int(operands[2]), min(int(operands[3]), 8)
    else:
        return
    if first + count > registers.COUNT:
        raise ValueError(f"{count} registers from X{first} on run past X31")


def _parse_quoted(opcode: Opcode, text: str) -> _Parsed:
    start, end = text.find("'"), text.rfind("'")
    if start == end:
        raise ValueError(f"'{opcode.name}' needs a format between single quotes")
    leading, trailing = _words(text[:start])[1:], _words(text[end + 1 :])
    template = text[start + 1 : end]
    return opcode, _output_operands(opcode, leading, template, trailing), template


def parse_output(
    opcode: Opcode, leading: list[str], template: str, trailing: list[str], position: Position
) -> Statement:
    """`print` or `perflog`, from the words before and after its format. Raises ValueError."""
    operands = _output_operands(opcode, leading, template, trailing)
    return Statement(opcode, operands, position, template)


def _output_operands(
    opcode: Opcode, leading: list[str], template: str, trailing: list[str]
) -> tuple[int | str, ...]:
    if opcode.name == "perflog" and (len(leading) != 2 or leading[0] != "1"):
        raise ValueError("the form is \"perflog 1 id 'format' registers\"")
    if re.search("[\0\r\n]", template):
        raise ValueError("a format is one line of text")
    printed = [_parse_register(word) for word in trailing]
    needed = formats.count_values(template)
    if len(printed) > MAX_PRINTED:
        raise ValueError(f"at most {MAX_PRINTED} values can be printed, not {len(printed)}")
    if needed > len(printed):
        raise ValueError(f"the format needs {needed} values and is given {len(printed)}")
    numbers = map(_parse_operand, opcode.operands[:-1], leading)
    return (*numbers, *printed[:needed])


def _parse_register(word: str) -> int:
    if word not in registers.BY_NAME:
        raise ValueError(f"expected a register, found '{word}'")
    return registers.BY_NAME[word]


def _parse_operand(operand: Operand, word: str) -> int | str:
    if operand.kind in (Kind.LABEL, Kind.EVENT):
        return word
    if operand.kind in (Kind.REGISTER, Kind.GENERAL):
        register = _parse_register(word)
        if operand.kind is Kind.GENERAL and register < registers.FIRST_GENERAL:
            raise ValueError(f"{operand.name} must be one of X16 to X31, not {word}")
        return register
    if operand.kind is Kind.BFLOAT:
        return _parse_bfloat(word)
    if operand.kind is Kind.STATE_TYPE:
        return StateType.named(word)
    if not _NUMBER.fullmatch(word):
        raise ValueError(f"expected a decimal number, found '{word}'")
    return _fit(operand, int(word))


def _parse_bfloat(word: str) -> int:
    if re.fullmatch("@[0-9]{1,5}", word):  # The bit pattern, which a NaN needs.
        return int(word[1:]) % 2**16
    try:
        real = float(word)
    except ValueError:
        raise ValueError(f"expected a decimal number, found '{word}'") from None
    try:
        packed = struct.pack("<f", real)
    except OverflowError:
        packed = struct.pack("<f", math.copysign(math.inf, real))
    return int.from_bytes(packed[2:], "little")


def _fit(operand: Operand, value: int) -> int:
    if operand.name == "u6":
        return value % 64
    size = 1 << operand.bits
    allowed = operand.allowed if operand.kind is Kind.RANGE else range(-size // 2, size)
    if value not in allowed:
        raise ValueError(f"{value} does not fit {operand.name} ({allowed[0]} to {allowed[-1]})")
    if operand.kind is Kind.RANGE:
        return value
    value %= size
    return value - size if operand.kind is Kind.SIGNED and value >= size // 2 else value
