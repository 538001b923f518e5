"""What an event does with a word that it loads.

The code is read in its written order, whatever its branches. That is enough to tell a flag from a
value that is kept, and a mistake only changes which races across an await are reported.
"""

from collections.abc import Mapping, Sequence

from updown.isa.opcodes import Kind
from updown.isa.program import Instruction, Program

_LOADS = ("movlr", "movwlr")
_STORES = ("movrl", "bcpy")  # Their destination is an address.
_TEST_DISTANCE = 8
_KEEP_DISTANCE = 200


def is_load(instruction: Instruction) -> bool:
    return instruction.opcode.name in _LOADS


def is_tested(code: Sequence[Instruction], index: int) -> bool:
    """Whether the next branch depends on the value of this load."""
    derived = _written(code[index])
    for each in code[index + 1 : index + _TEST_DISTANCE]:
        if each.is_branch or _is_yield(each):
            return not derived.isdisjoint(each.registers())
        derived = _after(each, derived)
    return False


def is_kept(code: Sequence[Instruction], index: int, inherited: Mapping[int, set[int]]) -> bool:
    """Whether a later event, which this one names, uses the value of this load."""
    derived = _written(code[index])
    later = (inherited.get(label, set()) for each in code for label in _events_named(each))
    wanted = set().union(*later)
    for each in code[index + 1 : index + _KEEP_DISTANCE]:
        if each.opcode.name == "yield" and derived & wanted:
            return True
        derived = _after(each, derived)
        if not derived:
            break
    return False


def inherited_registers(program: Program) -> dict[int, set[int]]:
    """By the address of each event, those that it reads before it writes them."""
    found = {}
    for event in program.events:
        read: set[int] = set()
        written: set[int] = set()
        for each in event.instructions:
            read |= _read(each) - written
            written |= _written(each)
        found[event.address] = read
    return found


def _after(instruction: Instruction, derived: set[int]) -> set[int]:
    if _read(instruction) & derived:
        return derived | _written(instruction)
    return derived - _written(instruction)


def _written(instruction: Instruction) -> set[int]:
    if instruction.opcode.name.startswith(_STORES):
        return set()
    operands = zip(instruction.opcode.operands, instruction.operands, strict=False)
    return {number for operand, number in operands if operand.name in ("Xd", "Gd")}


def _read(instruction: Instruction) -> set[int]:
    registers = instruction.registers()
    for each in _written(instruction):
        registers.remove(each)
    return set(registers)


def _events_named(instruction: Instruction) -> list[int]:
    operands = zip(instruction.opcode.operands, instruction.operands, strict=False)
    return [address for operand, address in operands if operand.kind is Kind.EVENT]


def _is_yield(instruction: Instruction) -> bool:
    return instruction.opcode.name.startswith("yield")
