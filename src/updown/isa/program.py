"""Assembled programs."""

import difflib
from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from updown.errors import InputError
from updown.isa.source import Position
from updown.isa.table import Opcode

WORD_BYTES = 4


def link_name(name: str) -> str:
    """The name by which files, and the host, refer to an event: `T::e` links as `T__e`."""
    return name.replace(":", "_")


@dataclass(frozen=True, slots=True)
class Instruction:
    """A machine instruction.

    Operands are in the order of the opcode's syntax: registers by number, immediates extended as
    the machine reads them, a label as an index into the event, an event as its address. `print`
    and `perflog` keep their format in `text`, and list the registers to print in its place.
    """

    opcode: Opcode
    operands: tuple[int, ...]
    position: Position
    text: str = ""

    @property
    def is_branch(self) -> bool:
        return self.opcode.is_branch


@dataclass(frozen=True, slots=True)
class Event:
    name: str
    address: int
    instructions: tuple[Instruction, ...]
    position: Position

    @property
    def first_site(self) -> int:
        """A site is a word index in the code. An event's instructions follow its entry word."""
        return self.address // WORD_BYTES + 1


@dataclass(frozen=True, repr=False)
class Program:
    """Linked code for a `Machine`, as `updown.compile` returns it."""

    events: tuple[Event, ...]
    # The thread IDs that its per-thread scratchpad variables have room for, if it has any.
    thread_limit: int | None = None

    def __repr__(self) -> str:
        return f"<Program of {len(self.events)} events>"

    def label(self, name: str) -> int:
        """The address of the event with this name, such as `main::start`."""
        event = self._by_link_name.get(link_name(name))
        if event is None:
            close = difflib.get_close_matches(name, [event.name for event in self.events], n=1)
            hint = f"; did you mean '{close[0]}'?" if close else ""
            raise InputError(f"the program has no event '{name}'{hint}")
        return event.address

    def locate(self, site: int) -> tuple[Event, Instruction | None]:
        """The event that holds a site, and the instruction there unless that is past its end."""
        event = self.events[bisect_right(self.events, site, key=lambda e: e.first_site) - 1]
        index = site - event.first_site
        return event, event.instructions[index] if index < len(event.instructions) else None

    @cached_property
    def _by_link_name(self) -> dict[str, Event]:
        return {link_name(event.name): event for event in self.events}


def sites(event: Event) -> Iterator[tuple[int, Instruction]]:
    return enumerate(event.instructions, event.first_site)
