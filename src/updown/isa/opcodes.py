"""What a row of the instruction table holds, and how the table's notation is read."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto


class Kind(Enum):
    REGISTER = auto()
    GENERAL = auto()
    SIGNED = auto()
    UNSIGNED = auto()
    RANGE = auto()
    LABEL = auto()
    EVENT = auto()
    FORMAT = auto()
    BFLOAT = auto()
    STATE_TYPE = auto()


@dataclass(frozen=True, slots=True)
class Operand:
    name: str
    kind: Kind
    bits: int = 0
    allowed: range = range(0)


@dataclass(frozen=True, slots=True)
class Opcode:
    name: str
    syntax: str
    operands: tuple[Operand, ...]
    cycles: int | str  # A formula, for the manual, where the operands decide.
    summary: str
    family: str
    pattern: int  # The bits that identify it...
    mask: int  # ...and where they are.
    places: tuple[tuple[tuple[int, int], ...], ...]  # For each operand: (lowest bit, width) pieces.

    @property
    def is_branch(self) -> bool:
        return self.syntax.endswith("label")


def _range(name: str, least: int, most: int) -> Operand:
    return Operand(name, Kind.RANGE, (most - least).bit_length(), range(least, most + 1))


_NAMED = {
    operand.name: operand
    for operand in [
        Operand("label", Kind.LABEL, 25),
        Operand("event", Kind.EVENT, 20),
        Operand("format", Kind.FORMAT, 19),
        Operand("real", Kind.BFLOAT, 16),
        Operand("type", Kind.STATE_TYPE, 4),
        _range("inc", 0, 1),
        _range("len", 1, 8),
        _range("bits", 0, 7),
        _range("words", 1, 8),
        _range("count", 2, 9),
        _range("sel", 0, 15),
        _range("mask", 0, 15),
        _range("labelled", 0, 1),
        _range("mode", 0, 3),
        _range("id", 0, 2**63 - 1),
    ]
}


def _operand(word: str) -> Operand:
    if word in _NAMED:
        return _NAMED[word]
    if word[0] in "su":
        return Operand(word, Kind.SIGNED if word[0] == "s" else Kind.UNSIGNED, int(word[1:]))
    return Operand(word, Kind.GENERAL, 4) if word[0] == "G" else Operand(word, Kind.REGISTER, 5)


def _place(operand: Operand, notation: str) -> tuple[tuple[int, int], ...]:
    if notation == "-":
        return ()
    pieces = [piece.partition(":") for piece in notation.split("+")]
    return tuple((int(low), int(width or operand.bits)) for low, _, width in pieces)


def read_row(
    family: str, names: str, syntax: str, places: str, cycles: int | str, summary: str
) -> Iterator[Opcode]:
    operands = tuple(map(_operand, re.findall(r"\w+", syntax)))
    layout = tuple(_place(*pair) for pair in zip(operands, places.split(), strict=True))
    for entry in names.split():
        name, _, code = entry.partition("=")
        pattern = mask = 0
        for part, (low, ones) in zip(code.split("/"), [(0, 127), (26, 7), (29, 7)], strict=False):
            if part != "-":
                pattern, mask = pattern | int(part, 16) << low, mask | ones << low
        yield Opcode(name, syntax, operands, cycles, summary, family, pattern, mask, layout)
