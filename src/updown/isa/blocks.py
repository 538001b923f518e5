"""A run of statements with its own labels, on its way to becoming instructions."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import accumulate

from updown.isa.opcodes import Opcode
from updown.isa.parser import Line, Statement, parse_line
from updown.isa.program import CODE_BYTES, WORD_BYTES, Instruction
from updown.isa.table import OPCODES, OPPOSITE_BRANCH

# Gives the address of the event that a statement names.
Resolver = Callable[[str, Statement], int]

_BRANCH_REACH = range(-512, 512)
_EVI_REACH = 1 << 12


class Block:
    def __init__(self, lines: Iterable[Line]) -> None:
        self.statements: list[Statement] = []
        self._labels: dict[str, int] = {}
        self._far_branches: set[int] = set()
        for line in lines:
            label, statements = parse_line(line)
            if label in self._labels:
                raise line.position.error(f"the label '{label}' is defined twice in this event")
            if label is not None:
                self._labels[label] = len(self.statements)
            self.statements += statements
            if len(self.statements) * WORD_BYTES > CODE_BYTES:
                raise line.position.error("the program outgrows its 1 MiB of code here")
        for each in self.statements:
            if each.opcode.is_branch and each.operands[-1] not in self._labels:
                raise each.position.error(f"this event has no label '{each.operands[-1]}'")

    def opcodes(self) -> list[Opcode]:
        """One for each statement, and one for the jump of each far branch."""
        return [each.opcode for each in self.statements] + [OPCODES["jmp"]] * len(
            self._far_branches
        )

    def widen_branches(self, resolve: Resolver) -> int:
        """Mark the branches that do not reach their labels; return how many are new."""
        offsets = self._offsets(self._doubled(resolve))
        known = len(self._far_branches)
        for index, statement in enumerate(self.statements):
            if statement.opcode.name in OPPOSITE_BRANCH:
                target = self._labels[str(statement.operands[-1])]
                if offsets[target] - offsets[index] not in _BRANCH_REACH:
                    self._far_branches.add(index)
        return len(self._far_branches) - known

    def link(self, resolve: Resolver) -> list[Instruction]:
        doubled = self._doubled(resolve)
        offsets = self._offsets(doubled)

        def value(name: str, statement: Statement) -> int:
            if statement.opcode.is_branch:
                return offsets[self._labels[name]]
            return resolve(name, statement)

        code: list[Instruction] = []
        for index, statement in enumerate(self.statements):
            opcode, written, position, text = statement
            operands = [value(v, statement) if isinstance(v, str) else v for v in written]
            linked = Instruction(opcode, tuple(operands), position, text)
            code += _long_form(linked, offsets[index + 1]) if index in doubled else [linked]
        return code

    def _doubled(self, resolve: Resolver) -> set[int]:
        """The statements that become two instructions."""
        return self._far_branches | {
            index
            for index, each in enumerate(self.statements)
            if each.opcode.name == "evi"
            and isinstance(each.operands[2], str)
            and resolve(each.operands[2], each) >= _EVI_REACH
        }

    def _offsets(self, doubled: set[int]) -> list[int]:
        """Where each statement lands, and then the end."""
        sizes = [1] * len(self.statements)
        for index in doubled:
            sizes[index] = 2
        return list(accumulate(sizes, initial=0))


def _long_form(instruction: Instruction, following: int) -> list[Instruction]:
    def form(name: str, *operands: int) -> Instruction:
        return replace(instruction, opcode=OPCODES[name], operands=operands)

    if instruction.opcode.name == "evi":
        source, target, address, _ = instruction.operands
        return [form("addi", source, target, 0), form("evlb", target, address)]
    left, right, label = instruction.operands
    opposite = OPPOSITE_BRANCH[instruction.opcode.name]
    return [form(opposite, left, right, following), form("jmp", label)]
