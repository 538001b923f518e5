"""Lays out events in the code space and resolves the names in them."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from updown.isa.parser import EventText, Statement, parse_line
from updown.isa.program import WORD_BYTES, Event, Instruction, Program, link_name
from updown.isa.table import OPCODES, OPPOSITE_BRANCH

CODE_BYTES = 1 << 20
_BRANCH_REACH = range(-512, 512)
_EVI_REACH = 1 << 12


@dataclass
class _Body:
    source: EventText
    statements: list[Statement] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)
    far_branches: set[int] = field(default_factory=set)

    def offsets(self, doubled: set[int]) -> list[int]:
        """Where each statement, and the end, lands if those in `doubled` take two words."""
        result = [0]
        for index in range(len(self.statements)):
            result.append(result[-1] + 1 + (index in doubled))
        return result

    def evi_indices(self) -> set[int]:
        return {i for i, each in enumerate(self.statements) if each.opcode.name == "evi"}


def assemble(events: Iterable[EventText]) -> Program:
    """Assemble and link events, which take addresses in the order given."""
    bodies = [_read_body(event) for event in events]
    # A far branch lengthens its event, which can put an `evi` or another branch out of reach.
    while True:
        addresses = _lay_out(bodies)
        if not sum(_widen_branches(body, addresses) for body in bodies):
            return Program(tuple(_link(body, addresses) for body in bodies))


def _read_body(event: EventText) -> _Body:
    body = _Body(event)
    for line in event.lines:
        label, statements = parse_line(line)
        if label in body.labels:
            raise line.position.error(f"the label '{label}' is defined twice in this event")
        if label is not None:
            body.labels[label] = len(body.statements)
        body.statements += statements
    for statement in body.statements:
        if statement.opcode.is_branch and statement.operands[-1] not in body.labels:
            raise statement.position.error(f"this event has no label '{statement.operands[-1]}'")
    return body


def _lay_out(bodies: list[_Body]) -> dict[str, int]:
    """The authors' layout, which reserves a second word for every `evi`; cycles depend on it."""
    addresses: dict[str, int] = {}
    address = 0
    for body in bodies:
        name = body.source.name
        if link_name(name) in addresses:
            raise body.source.position.error(f"the event '{name}' is defined twice")
        addresses[link_name(name)] = address
        address += WORD_BYTES * (1 + body.offsets(body.far_branches | body.evi_indices())[-1])
        if address > CODE_BYTES:
            raise body.source.position.error("the program outgrows its 1 MiB of code here")
    return addresses


def _address_of(name: str, statement: Statement, addresses: dict[str, int]) -> int:
    if link_name(name) not in addresses:
        raise statement.position.error(f"no file defines the event '{name}'")
    return addresses[link_name(name)]


def _doubled(body: _Body, addresses: dict[str, int]) -> set[int]:
    """The statements that become two instructions."""
    return body.far_branches | {
        index
        for index in body.evi_indices()
        if isinstance(name := body.statements[index].operands[2], str)
        and _address_of(name, body.statements[index], addresses) >= _EVI_REACH
    }


def _widen_branches(body: _Body, addresses: dict[str, int]) -> int:
    """Mark the branches that do not reach their labels; return how many are new."""
    offsets = body.offsets(_doubled(body, addresses))
    known = len(body.far_branches)
    for index, statement in enumerate(body.statements):
        if statement.opcode.name in OPPOSITE_BRANCH:
            target = body.labels[str(statement.operands[-1])]
            if offsets[target] - offsets[index] not in _BRANCH_REACH:
                body.far_branches.add(index)
    return len(body.far_branches) - known


def _link(body: _Body, addresses: dict[str, int]) -> Event:
    doubled = _doubled(body, addresses)
    offsets = body.offsets(doubled)

    def resolve(operand: int | str, statement: Statement) -> int:
        if isinstance(operand, int):
            return operand
        if statement.opcode.is_branch:
            return offsets[body.labels[operand]]
        return _address_of(operand, statement, addresses)

    code: list[Instruction] = []
    for index, statement in enumerate(body.statements):
        operands = tuple(resolve(operand, statement) for operand in statement.operands)
        instruction = Instruction(statement.opcode, operands, statement.position, statement.text)
        code += _long_form(instruction, offsets[index + 1]) if index in doubled else [instruction]
    source = body.source
    return Event(source.name, addresses[link_name(source.name)], tuple(code), source.position)


def _long_form(instruction: Instruction, following: int) -> list[Instruction]:
    def form(name: str, *operands: int) -> Instruction:
        return replace(instruction, opcode=OPCODES[name], operands=operands)

    if instruction.opcode.name == "evi":
        source, target, address, _ = instruction.operands
        return [form("addi", source, target, 0), form("evlb", target, address)]
    left, right, label = instruction.operands
    opposite = OPPOSITE_BRANCH[instruction.opcode.name]
    return [form(opposite, left, right, following), form("jmp", label)]
