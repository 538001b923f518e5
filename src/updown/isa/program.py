"""Assembled programs."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from updown.errors import InputError
from updown.isa.interface import Interface, Parameter, hint, look_up
from updown.isa.opcodes import Kind, Opcode
from updown.isa.source import Position
from updown.isa.states import ORDINARY_ENTRY, PAGE_WORDS

if TYPE_CHECKING:
    import numpy as np

WORD_BYTES = 4
PAGE_BYTES = PAGE_WORDS * WORD_BYTES
CODE_BYTES = 1 << 20


def link_name(name: str) -> str:
    """The name by which files, and the host, refer to an event: `T::e` links as `T__e`."""
    return name.replace(":", "_")


@dataclass(frozen=True, slots=True)
class Instruction:
    """A machine instruction.

    Operands are in the order of the opcode's syntax: registers by number, immediates extended as
    the machine reads them, a label as an index into its section, an event as its address. `print`
    and `perflog` keep their format in `text`, and list the registers to print in its place.
    """

    opcode: Opcode
    operands: tuple[int, ...]
    position: Position = field(compare=False)
    text: str = ""

    @property
    def is_branch(self) -> bool:
        return self.opcode.is_branch

    def registers(self) -> list[int]:
        """Those that its operands name, in order."""
        named: list[int] = []
        for index, operand in enumerate(self.opcode.operands):
            if operand.kind in (Kind.REGISTER, Kind.GENERAL):
                named.append(self.operands[index])
            elif operand.kind is Kind.FORMAT:
                named += self.operands[index:]
        return named


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    address: int
    instructions: tuple[Instruction, ...]
    position: Position = field(compare=False)
    symbol: int
    entry: int = ORDINARY_ENTRY  # The transition word that comes before the instructions.

    @property
    def code_address(self) -> int:
        return self.address + WORD_BYTES


@dataclass(frozen=True, slots=True)
class Automaton:
    """A page of transition words and actions. Nothing marks which word is which."""

    name: str
    address: int
    instructions: tuple[Instruction, ...]
    position: Position = field(compare=False)
    state_names: Mapping[int, str] = field(default_factory=dict, compare=False)

    @property
    def code_address(self) -> int:
        return self.address


Section = Event | Automaton


def first_site(section: Section) -> int:
    """A site names a word of code: its index plus one, so that 0 is left to mean none."""
    return section.code_address // WORD_BYTES + 1


def sites(section: Section) -> Iterator[tuple[int, Instruction]]:
    return enumerate(section.instructions, first_site(section))


@dataclass(frozen=True, repr=False)
class Program:
    """Linked code for a `Machine`, as `updown.compile` returns it."""

    events: tuple[Event, ...]
    """The program's events, with their instructions."""
    automata: tuple[Automaton, ...] = ()
    # The thread IDs that its per-thread scratchpad variables have room for, if it has any.
    thread_limit: int | None = None
    interface: Interface = field(default_factory=Interface, compare=False)

    def __repr__(self) -> str:
        return f"<Program of {len(self.events)} events>"

    def sections(self) -> list[Section]:
        return [*self.automata, *self.events]

    def label(self, event: str | int) -> int:
        """The address of an event, given by name, such as `main::start`, or by symbol ID."""
        address = self._labels.get(link_name(event) if isinstance(event, str) else event)
        if address is not None:
            return address
        if not isinstance(event, str):
            raise InputError(f"the program has no event with the symbol ID {event!r}")
        names = (each.name for each in self.events)
        raise InputError(f"the program has no event '{event}'{hint(event, names)}")

    def constant(self, name: str) -> Any:
        """The value of a `const` or of an enumeration's member; in a thread, `Thread::name`."""
        return look_up(self.interface.constants, name, "constant")

    def struct(self, name: str) -> "np.dtype[Any]":
        """The layout of a struct or union. A pointer is an `int64`."""
        from updown.isa import values  # NumPy is slow to import, and compiling does not need it.

        return values.dtype_of(look_up(self.interface.structs, name, "struct"))

    def pack(self, name: str, /, **fields: Any) -> "np.ndarray[Any, Any]":
        """An array of one such struct, from a value of the right type for each field."""
        from updown.isa import values

        return values.pack(look_up(self.interface.structs, name, "struct"), fields)

    def parameters(self, event: str | int) -> dict[str, str]:
        """The name and the type of each operand that an event declares."""
        return {each.name: each.type.name for each in self.typed_parameters(event) or ()}

    def typed_parameters(self, event: str | int) -> tuple[Parameter, ...] | None:
        return self.interface.events.get(self._link_names[self.label(event)])

    @cached_property
    def _link_names(self) -> dict[int, str]:
        return {event.address: link_name(event.name) for event in self.events}

    @cached_property
    def _labels(self) -> dict[str | int, int]:
        return {
            key: event.address
            for event in self.events
            for key in (link_name(event.name), event.symbol)
        }


class CodeMap:
    """Looks up what is where in a program."""

    def __init__(self, program: Program) -> None:
        self.sections: list[Section] = sorted(program.sections(), key=first_site)
        self.event_names = {event.address: event.name for event in program.events}
        self._first_sites = [first_site(section) for section in self.sections]

    def locate(self, site: int) -> tuple[Section, Instruction | None]:
        """The section that holds a site, and the instruction there unless that is past its end."""
        section = self.sections[bisect_right(self._first_sites, site) - 1]
        index = site - first_site(section)
        return section, section.instructions[index] if index < len(section.instructions) else None
