"""Programs as assembly text that assembles to the same program."""

import math
import struct
from collections.abc import Mapping
from itertools import groupby

from updown.isa import encoding
from updown.isa.assembler import reserved_bytes
from updown.isa.opcodes import Kind
from updown.isa.parser import AutomatonText, EventText, Line, SectionText
from updown.isa.program import PAGE_BYTES, Instruction, Program, Section
from updown.isa.states import ORDINARY_ENTRY, StateType


def disassemble(program: Program) -> list[SectionText]:
    names = {event.address: event.name for event in program.events}
    sections: list[SectionText] = [
        AutomatonText(page.name, _lines(page, names), page.position, page.address)
        for page in program.automata
    ]
    expected = max((page.address + PAGE_BYTES for page in program.automata), default=0)
    for number, event in enumerate(program.events):
        sections.append(
            EventText(
                event.name,
                _lines(event, names),
                event.position,
                address=None if event.address == expected else event.address,
                symbol=None if event.symbol == number else event.symbol,
                entry=None if event.entry == ORDINARY_ENTRY else event.entry,
            )
        )
        expected = event.address + reserved_bytes([each.opcode for each in event.instructions])
    return sections


def _lines(section: Section, names: Mapping[int, str]) -> tuple[Line, ...]:
    targets = {each.operands[-1] for each in section.instructions if each.is_branch}
    texts = []
    for index, instruction in enumerate(section.instructions):
        texts += [f"L{index}:"] * (index in targets) + [show(instruction, names)]
    texts += [f"L{len(section.instructions)}:"] * (len(section.instructions) in targets)

    lines = []
    for text, run in groupby(texts):
        count = len(list(run))
        lines += [f"skip {count}"] if text == "word 0" else [text] * count
    return tuple(Line(text, section.position) for text in lines)


def show(instruction: Instruction, event_names: Mapping[int, str]) -> str:
    opcode, values = instruction.opcode, instruction.operands
    if encoding.prints(opcode):
        leading = len(opcode.operands) - 1
        printed = [f"X{register}" for register in values[leading:]]
        return " ".join(
            [opcode.name, *map(str, values[:leading]), f"'{instruction.text}'", *printed]
        )

    text, rest = opcode.name + " ", opcode.syntax
    for number, (operand, value) in enumerate(zip(opcode.operands, values, strict=True)):
        before, _, rest = rest.partition(operand.name)
        is_event = opcode.name == "evi" and number == 2 and values[3] == 1
        text += before + _show_operand(Kind.EVENT if is_event else operand.kind, value, event_names)
    return (text + rest).strip()


def _show_operand(kind: Kind, value: int, event_names: Mapping[int, str]) -> str:
    match kind:
        case Kind.REGISTER | Kind.GENERAL:
            return f"X{value}"
        case Kind.LABEL:
            return f"L{value}"
        case Kind.EVENT:
            return event_names.get(value, f"@{value}")
        case Kind.STATE_TYPE:
            return StateType(value).name.lower()
        case Kind.BFLOAT:
            (real,) = struct.unpack("<f", (value << 16).to_bytes(4, "little"))
            return f"@{value}" if math.isnan(real) else repr(real)
        case _:
            return str(value)
