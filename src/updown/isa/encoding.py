"""Instructions as 32-bit words, by the table's layouts."""

from collections import defaultdict
from collections.abc import Callable

from updown.isa import registers
from updown.isa.opcodes import Kind, Opcode, Operand
from updown.isa.parser import check_operands
from updown.isa.program import WORD_BYTES, Instruction
from updown.isa.source import Position
from updown.isa.states import StateType
from updown.isa.table import OPCODES

# The authors' assembler fills the unused source field of these with X16.
_FILLER = {"movsbr": 16 << 7, "movipr": 16 << 7}
_STATE_TYPES = frozenset(StateType)

_BY_LOW_BITS: dict[int, list[Opcode]] = defaultdict(list)
for _opcode in OPCODES.values():
    if _opcode.mask:
        _BY_LOW_BITS[_opcode.pattern & 127].append(_opcode)


def prints(opcode: Opcode) -> bool:
    return opcode.syntax.endswith("format")


def encode(instruction: Instruction, index: int, record: int = 0) -> int:
    """The word of the instruction at `index` in its section; `record` numbers its format."""
    opcode = instruction.opcode
    word = opcode.pattern | _FILLER.get(opcode.name, 0)
    for number, (operand, pieces) in enumerate(zip(opcode.operands, opcode.places, strict=True)):
        value = record if operand.kind is Kind.FORMAT else instruction.operands[number]
        if operand.kind is Kind.LABEL:
            value = (value - index) * WORD_BYTES
        value -= _bias(operand)
        for low, width in pieces:
            word |= value % 2**width << low
            value >>= width
    return word


def _bias(operand: Operand) -> int:
    return registers.FIRST_GENERAL if operand.kind is Kind.GENERAL else operand.allowed.start


def raw_word(word: int, position: Position) -> Instruction:
    return Instruction(OPCODES["word"], (word,), position)


def decode(
    word: int,
    index: int,
    length: int,
    position: Position,
    read_record: Callable[[Opcode, int], Instruction],
) -> Instruction:
    """The instruction at `index` of a section of `length`; a raw word if it is not a valid one.

    `read_record` gives a printing instruction from its record's number, or raises ValueError.
    """
    for opcode in _BY_LOW_BITS.get(word & 127, []):
        if word & opcode.mask == opcode.pattern:
            try:
                fields = zip(opcode.operands, opcode.places, strict=True)
                operands = tuple(_operand(word, *field, index, length) for field in fields)
                if prints(opcode):
                    return read_record(opcode, operands[-1])
                check_operands(opcode.name, operands)
            except ValueError:
                break
            return Instruction(opcode, operands, position)
    return raw_word(word, position)


def _operand(
    word: int, operand: Operand, pieces: tuple[tuple[int, int], ...], index: int, length: int
) -> int:
    value = bits = 0
    for low, width in pieces:
        value |= (word >> low) % 2**width << bits
        bits += width
    if operand.kind in (Kind.SIGNED, Kind.LABEL):
        value -= value >> (bits - 1) << bits
    if operand.kind is Kind.LABEL:
        distance, remainder = divmod(value, WORD_BYTES)
        if remainder or not 0 <= index + distance <= length:
            raise ValueError("the branch leaves its section")
        return index + distance
    if operand.kind is Kind.STATE_TYPE and value not in _STATE_TYPES:
        raise ValueError("no such type of state")
    return value + _bias(operand)
