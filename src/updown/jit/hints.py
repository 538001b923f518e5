"""Guesses where in its bank an event will work, so that the scheduler can prefetch it.

The guess follows address arithmetic down the event's text and ignores branches. It is often
incomplete and may be wrong, which costs host time and changes no result.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from updown._core import HEADER_WORDS, OFFSETS, Hint
from updown.isa import registers
from updown.isa.program import Event, Instruction

_LINE_BYTES = 64
_MAX_LINES = 12
_INSTRUCTIONS_FOLLOWED = 48
# How much of an array a loop is taken to use, if its index is not known.
_LOOP_REACH = 3 * _LINE_BYTES


@dataclass(frozen=True)
class _Value:
    """base + (word >> shift & mask) * scale + offset, where the word is one of the message's.

    Up to `reach` may be added to that.
    """

    base: int | None = None  # X7, or a general register as the event found it.
    word: int | None = None
    shift: int = 0
    mask: int = 0xFFFF
    scale: int = 1
    offset: int = 0
    reach: int = 0

    def plus(self, other: "_Value | None") -> "_Value":
        """An unknown addend is taken to be small, as an index into a buffer is."""
        if other is None:
            return replace(self, reach=_LOOP_REACH)
        indexed = self if self.word is not None else other
        base = self.base if self.base is not None else other.base
        offset, reach = self.offset + other.offset, self.reach + other.reach
        return replace(indexed, base=base, offset=offset, reach=reach)

    def times(self, factor: int) -> "_Value | None":
        if self.base is not None:
            return None
        scale = self.scale * factor if self.word is not None else 1
        return replace(self, scale=scale, offset=self.offset * factor, reach=self.reach * factor)

    def bits(self, shift: int, mask: int) -> "_Value | None":
        if self.word is None or self != _Value(word=self.word, shift=self.shift):
            return None
        return replace(self, shift=min(self.shift + shift, 63), mask=mask)


_Values = dict[int, _Value | None]


def scratchpad_hint(event: Event) -> Hint:
    """It names the places that are always the same, and those of the first shape that varies."""
    by_shape: dict[_Value, list[range]] = {}
    for address, size in _accesses(event):
        shape = replace(address, offset=0, reach=0)
        by_shape.setdefault(shape, []).append(range(address.offset, address.offset + size))
    fixed = by_shape.pop(_Value(base=registers.BANK_BASE), [])
    shape, places = next(iter(by_shape.items()), (_Value(), []))
    start = min((place.start for place in places), default=0)
    # Such a place need not start a line, so it may end a line later.
    moved = [range(each.start - start, each.stop - start + _LINE_BYTES - 8) for each in places]
    return Hint(
        fixed_lines=_line_bits(fixed),
        lines=_line_bits(moved),
        mask=0 if shape.word is None else shape.mask % 2**16,
        scale=shape.scale % 2**16,
        offset=start % 2**16,
        word=shape.word or 0,
        shift=shape.shift,
        base=max(0, (shape.base or 0) - registers.FIRST_GENERAL + 1),
        last_register=max(
            (_offset(each) for used in event.instructions for each in used.registers()), default=0
        ),
    )


def _offset(register: int) -> int:
    if register >= registers.FIRST_GENERAL:
        return OFFSETS["Thread.general"] + 8 * (register - registers.FIRST_GENERAL)
    return OFFSETS["Thread.control"] if registers.FLAGS <= register <= registers.STATE else 0


def _line_bits(places: list[range]) -> int:
    lines = dict.fromkeys(
        line
        for place in places
        for line in range(place.start // _LINE_BYTES, (place.stop - 1) // _LINE_BYTES + 1)
        if 0 <= line < 64
    )
    return sum(1 << line for line in list(lines)[:_MAX_LINES])


def _accesses(event: Event) -> Iterator[tuple[_Value, int]]:
    """The address and size of each that starts from X7 or a register of the thread."""
    values: _Values = {
        **{each: _Value(base=each) for each in range(registers.FIRST_GENERAL, registers.COUNT)},
        **{each: _Value(word=HEADER_WORDS + i) for i, each in enumerate(registers.OPERANDS)},
        registers.BANK_BASE: _Value(base=registers.BANK_BASE),
        registers.EVENT_WORD: _Value(word=OFFSETS["Message.event_word"] // 8),
    }
    loops = [
        range(each.operands[-1], index)
        for index, each in enumerate(event.instructions)
        if each.is_branch
    ]
    for index, instruction in enumerate(event.instructions[:_INSTRUCTIONS_FOLLOWED]):
        address, size = _access(instruction, values)
        if address is not None and address.base is not None:
            repeats = any(index in loop for loop in loops)
            yield address, size + repeats * max(0, min(address.reach, _LOOP_REACH))
        if (target := _target(instruction)) is not None:
            values[target] = _result(instruction, values)


def _sum(left: _Value | None, right: _Value | None) -> _Value | None:
    return left.plus(right) if left else right and right.plus(left)


def _access(instruction: Instruction, values: _Values) -> tuple[_Value | None, int]:
    match instruction.opcode.name, instruction.operands:
        case ("movlr", (offset, base, _, _, size)) | ("movrl", (_, offset, base, _, size)):
            return _sum(values.get(base), _Value(offset=offset)), size
        case ("movwlr", (base, index, _, scale, _)) | ("movwrl", (_, base, index, _, scale)):
            number = values.get(index)
            return _sum(values.get(base), number and number.times(8 << scale)), 8
        case "bcpyoli", (_, base, count):
            return values.get(base), 8 * count
    return None, 0


def _target(instruction: Instruction) -> int | None:
    if instruction.opcode.name in ("movrl", "bcpyoli"):  # Their Gd is an address.
        return None
    operands = zip(instruction.opcode.operands, instruction.operands, strict=False)
    return next((number for operand, number in operands if operand.name in ("Xd", "Gd")), None)


def _result(instruction: Instruction, values: _Values) -> _Value | None:
    name, operands = instruction.opcode.name, instruction.operands
    source = values.get(operands[0])
    if name == "movir":
        return _Value(offset=operands[1])
    if name == "add":
        return _sum(source, values.get(operands[1]))
    if name == "andi":
        return (source and source.bits(0, operands[2])) or _Value(reach=operands[2])
    if source is None:
        return None
    match name, operands[2:]:
        case "addi", (number,):
            return source.plus(_Value(offset=number))
        case "muli", (number,):
            return source.times(number)
        case "sli", (count,):
            return source.times(1 << count)
        case "sri", (count,):
            return source.bits(count, 0xFFFF)
        case "srandii", (count, mask):
            return source.bits(count, mask)
        case "slandii" | "sladdii", (count, _):
            return source.times(1 << count)
    return None
