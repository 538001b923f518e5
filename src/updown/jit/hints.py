"""Guesses where in its bank an event will work, so that the scheduler can prefetch it.

The guess follows address arithmetic down the event's text and ignores branches. It is often
incomplete and may be wrong, which costs host time and changes no result.
"""

from dataclasses import dataclass, replace

from updown._core import HEADER_WORDS, OFFSETS, Hint
from updown.isa import registers
from updown.isa.program import Event, Instruction

_LINE_BYTES = 64
_MAX_LINES = 3
_INSTRUCTIONS_FOLLOWED = 48


@dataclass(frozen=True)
class _Value:
    """base + (word >> shift & mask) * scale + offset, where the word is one of the message's."""

    base: int | None = None  # X7, or a general register as the event found it.
    word: int | None = None
    shift: int = 0
    mask: int = 0xFFFF
    scale: int = 1
    offset: int = 0

    def plus(self, other: "_Value | None") -> "_Value":
        """An unknown addend is taken to be small, as an index into a buffer is."""
        if other is None:
            return self
        indexed = self if self.word is not None else other
        base = self.base if self.base is not None else other.base
        return replace(indexed, base=base, offset=self.offset + other.offset)

    def times(self, factor: int) -> "_Value | None":
        if self.base is not None:
            return None
        return replace(self, scale=self.scale * factor, offset=self.offset * factor)

    def bits(self, shift: int, mask: int) -> "_Value | None":
        if self.word is None or self != _Value(word=self.word, shift=self.shift):
            return None
        return replace(self, shift=min(self.shift + shift, 63), mask=mask)


_Values = dict[int, _Value | None]


def scratchpad_hint(event: Event) -> Hint:
    values: _Values = {
        **{each: _Value(base=each) for each in range(registers.FIRST_GENERAL, registers.COUNT)},
        **{each: _Value(word=HEADER_WORDS + i) for i, each in enumerate(registers.OPERANDS)},
        registers.BANK_BASE: _Value(base=registers.BANK_BASE),
        registers.EVENT_WORD: _Value(word=OFFSETS["Message.event_word"] // 8),
    }
    accesses: list[tuple[_Value, int]] = []
    for instruction in event.instructions[:_INSTRUCTIONS_FOLLOWED]:
        address, size = _access(instruction, values)
        if address is not None and address.base is not None:
            accesses.append((address, size))
        if (target := _target(instruction)) is not None:
            values[target] = _result(instruction, values)
    if not accesses:
        return Hint(mask=0, scale=0, offset=0, lines=0, word=0, shift=0, base=0)

    # A place that differs from event to event is less likely to be in cache than a fixed one.
    fixed = _Value(base=registers.BANK_BASE)
    shapes = [replace(address, offset=0) for address, _ in accesses]
    chosen = next((shape for shape in shapes if shape != fixed), fixed)
    alike = [access for access, shape in zip(accesses, shapes, strict=True) if shape == chosen]
    start = min(address.offset for address, _ in alike)
    end = max(address.offset + size for address, size in alike)
    return Hint(
        mask=0 if chosen.word is None else chosen.mask,
        scale=chosen.scale % 2**16,
        offset=start % 2**16,
        lines=min(_MAX_LINES, 1 + (end - start + _LINE_BYTES - 9) // _LINE_BYTES),
        word=chosen.word or 0,
        shift=chosen.shift,
        base=max(0, (chosen.base or 0) - registers.FIRST_GENERAL + 1),
    )


def _sum(left: _Value | None, right: _Value | None) -> _Value | None:
    return left.plus(right) if left else right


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
        case "andi", (mask,):
            return source.bits(0, mask)
        case "srandii", (count, mask):
            return source.bits(count, mask)
        case "slandii" | "sladdii", (count, _):
            return source.times(1 << count)
    return None
