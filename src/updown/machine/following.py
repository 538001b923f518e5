"""The host's side of the tools that follow every message: races, waits and watched memory."""

import re
import warnings
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from updown import _core
from updown._core import FIRST_BANK_ADDRESS
from updown.errors import InputError
from updown.isa.interface import Parameter, hint
from updown.isa.program import Program
from updown.observe.names import Allocation, MemoryNames

_WATCHED = re.compile(r" *([^\W\d][\w.]*) *(?:\[ *([0-9]{1,18}) *\])? *")
_MOST_WATCHED = 64
_NAMES_LISTED = 12


class Watched(NamedTuple):
    """An array's element, the whole of it, or without a name the word at an address."""

    name: str
    element: int | None


def read_watched(asked: Iterable[str | int] | str) -> tuple[Watched, ...]:
    if not isinstance(asked, Iterable):
        raise InputError(f"watch_memory is a list of names or addresses, not {asked!r:.60}")
    watched = tuple(map(_read_one, [asked] if isinstance(asked, str) else asked))
    if len(watched) > _MOST_WATCHED:
        raise InputError(f"at most {_MOST_WATCHED} places in memory can be watched")
    return tuple(dict.fromkeys(watched))


def _read_one(asked: str | int) -> Watched:
    text = str(asked).strip()
    if found := _WATCHED.fullmatch(text):
        return Watched(found[1], None if found[2] is None else int(found[2]))
    if re.fullmatch(r"0[xX][0-9a-fA-F]{1,15}|[0-9]{1,18}", text):
        return Watched("", int(text, 10 if text.isdigit() else 16))
    raise InputError(f"{text!r:.60} is not ARRAY, ARRAY[INDEX] or an address")


class Following:
    """Keeps the names of a machine's memory, and watches those asked for once they appear."""

    def __init__(
        self, follower: _core.Follower, program: Program, watched: Sequence[Watched]
    ) -> None:
        self.names = MemoryNames(program.interface)
        self._follower, self._watched = follower, watched
        self._known: dict[str, None] = {}
        for name, address in watched:
            if not name and address is not None:
                follower.watch(address, 8, 0, True)
                if address >= FIRST_BANK_ADDRESS:
                    follower.watch(address, 8, 0, False)
        for each in program.interface.variables:
            for start, size in self._ranges(each.name, each.start, each.size, each.element_bytes):
                follower.watch(start, size, each.stride, False)

    def note_array(self, address: int, length: int, element_bytes: int) -> None:
        allocation = self.names.add(address, length * element_bytes, element_bytes)
        self._watch(allocation, allocation.name)

    def note_operands(self, parameters: Sequence[Parameter], words: Sequence[int]) -> None:
        """An array that an event is given also goes by the name of the parameter."""
        for parameter, word in zip(parameters, words, strict=False):
            allocation = self.names.allocation_at(word)
            if allocation and allocation.start == word:
                allocation.name = allocation.name or parameter.name
                self._watch(allocation, parameter.name)

    def warn_of_unknown_names(self) -> None:
        for name in dict.fromkeys(each.name for each in self._watched if each.name):
            if name not in self._known:
                arrays = list(dict.fromkeys(e.name for e in self.names.allocations if e.name))
                listed = f"; the arrays are {', '.join(arrays[:_NAMES_LISTED])}" * bool(arrays)
                advice = hint(name, self._known) or listed
                warnings.warn(f"no array or variable is named {name}{advice}", stacklevel=1)

    def _watch(self, array: Allocation, name: str) -> None:
        for start, size in self._ranges(name, array.start, array.size, array.element_bytes):
            self._follower.watch(start, size, 0, True)

    def _ranges(self, name: str, start: int, size: int, step: int) -> list[tuple[int, int]]:
        self._known[name] = None
        indices = [each.element for each in self._watched if name and each.name == name]
        for index in indices:
            if index is not None and index * step >= size:
                cause = f"{name}[{index}] is not watched: {name} has {size // step:,} elements"
                warnings.warn(cause, stacklevel=1)
        return [
            (start, size) if index is None else (start + index * step, step)
            for index in indices
            if (index or 0) * step < size
        ]
