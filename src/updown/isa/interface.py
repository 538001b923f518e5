"""What the compiler tells the host of a program: its constants, structs and events' parameters."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from typing import NamedTuple, TypeVar

from updown.errors import InputError

_T = TypeVar("_T")


class Datum(NamedTuple):
    """A type. `code` is NumPy's for a scalar, and empty for a struct, which has `fields`."""

    name: str
    size: int
    code: str = ""
    fields: tuple["Field", ...] = ()
    length: int | None = None  # If it is an array of that scalar or struct.

    @property
    def is_real(self) -> bool:
        return self.name in ("double", "float", "bf16")


class Field(NamedTuple):
    name: str
    type: Datum
    offset: int


class Parameter(NamedTuple):
    name: str
    type: Datum
    is_number: bool  # The event computes with it, so it is no mere carrier of bits.


class Variable(NamedTuple):
    """A place in every bank. If each thread has a copy, they are `stride` bytes apart."""

    name: str
    start: int
    size: int
    stride: int
    element_bytes: int


@dataclass(frozen=True)
class Interface:
    constants: Mapping[str, int | float] = field(default_factory=dict)
    structs: Mapping[str, Datum] = field(default_factory=dict)
    events: Mapping[str, tuple[Parameter, ...]] = field(default_factory=dict)  # By link name.
    # For each thread, the types that it has given to each of its templates.
    bases: Mapping[str, Mapping[str, tuple[Datum, ...]]] = field(default_factory=dict)
    # Those of an accelerator, a stack and a node, if its code depends on them.
    lanes: tuple[int, ...] = ()
    scratchpad_bytes: int = 0
    variables: tuple[Variable, ...] = ()
    is_debug_build: bool = False

    def least_threads(self) -> dict[str, int]:
        """What each template in use needs of a lane, if it says so as `BucketSort` does."""
        declared = {
            base: re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", base).upper() + "_LEAST_THREADS"
            for bases in self.bases.values()
            for base in bases
        }
        return {
            base: int(self.constants[name])
            for base, name in declared.items()
            if name in self.constants
        }


def look_up(table: Mapping[str, _T], name: str, what: str) -> _T:
    if name not in table:
        raise InputError(f"the program declares no {what} {name!r}{hint(name, table)}")
    return table[name]


def hint(name: object, known: Iterable[str]) -> str:
    close = get_close_matches(str(name), list(known), n=1)
    return f"; did you mean '{close[0]}'?" if close else ""
