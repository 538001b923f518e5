"""64-bit values under construction, with operators that emit LLVM instructions."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

I1, I8, I32, I64 = (ir.IntType(bits) for bits in (1, 8, 32, 64))
POINTER = ir.PointerType()


def constant(value: int) -> Any:
    return ir.Constant(I64, value % 2**64)


def llvm_value(value: Word | int) -> Any:
    return value.value if isinstance(value, Word) else constant(value)


@dataclass(frozen=True, slots=True)
class Word:
    """Arithmetic wraps, `>>` shifts in zeros, and a comparison gives 0 or 1."""

    builder: Any
    value: Any

    def _binary(self, operation: str, other: Word | int) -> Word:
        return Word(self.builder, getattr(self.builder, operation)(self.value, llvm_value(other)))

    def __add__(self, other: Word | int) -> Word:
        return self._binary("add", other)

    def __sub__(self, other: Word | int) -> Word:
        return self._binary("sub", other)

    def __mul__(self, other: Word | int) -> Word:
        return self._binary("mul", other)

    def __and__(self, other: Word | int) -> Word:
        return self._binary("and_", other)

    def __or__(self, other: Word | int) -> Word:
        return self._binary("or_", other)

    def __xor__(self, other: Word | int) -> Word:
        return self._binary("xor", other)

    def __lshift__(self, count: Word | int) -> Word:
        return self._shift("shl", count)

    def __rshift__(self, count: Word | int) -> Word:
        return self._shift("lshr", count)

    def _shift(self, operation: str, count: Word | int) -> Word:
        """LLVM leaves a count above 63 undefined; here it shifts every bit out."""
        if isinstance(count, int):
            return self._binary(operation, count) if count < 64 else self & 0
        return count.unsigned("<", 64).choose(self._binary(operation, count), 0)

    def shift_sign(self, count: Word | int) -> Word:
        return self._binary("ashr", count if isinstance(count, int) else count.at_most(63))

    def quotient(self, other: Word | int) -> Word:
        return self._binary("sdiv", other)

    def remainder(self, other: Word | int) -> Word:
        return self._binary("srem", other)

    def signed(self, relation: str, other: Word | int) -> Word:
        return self.from_bit(self.builder.icmp_signed(relation, self.value, llvm_value(other)))

    def unsigned(self, relation: str, other: Word | int) -> Word:
        return self.from_bit(self.builder.icmp_unsigned(relation, self.value, llvm_value(other)))

    def equals(self, other: Word | int) -> Word:
        return self.unsigned("==", other)

    def at_most(self, limit: Word | int) -> Word:
        return self.unsigned("<", limit).choose(self, limit)

    def at_least(self, limit: Word | int) -> Word:
        return self.unsigned(">", limit).choose(self, limit)

    def choose(self, if_true: Word | int, if_false: Word | int) -> Word:
        chosen = self.builder.select(self.as_bit(), llvm_value(if_true), llvm_value(if_false))
        return Word(self.builder, chosen)

    def trailing_zeros(self) -> Word:
        return Word(self.builder, self.builder.cttz(self.value, ir.Constant(I1, 0)))

    def low_bits(self, count: Word) -> Word:
        return self ^ (self >> count << count)

    def is_among(self, values: Iterable[int]) -> Word:
        """For values below 64."""
        members = Word(self.builder, constant(sum(1 << each for each in values)))
        return (members >> self) & 1

    def field(self, low: int, bits: int) -> Word:
        return (self >> low) & ((1 << bits) - 1)

    def with_field(self, low: int, bits: int, value: Word | int) -> Word:
        mask = ((1 << bits) - 1) << low
        return (self & ~mask) | ((value << low) & mask)

    def sign_extended(self, bits: int) -> Word:
        return (self << (64 - bits)).shift_sign(64 - bits)

    def as_bit(self) -> Any:
        if getattr(self.value, "opname", "") == "zext" and self.value.operands[0].type == I1:
            return self.value.operands[0]
        return self.builder.icmp_unsigned("!=", self.value, constant(0))

    def from_bit(self, bit: Any) -> Word:
        return Word(self.builder, self.builder.zext(bit, I64))


@dataclass(frozen=True, slots=True)
class Memory:
    """Host bytes at any alignment."""

    builder: Any
    pointer: Any

    def at(self, offset: Word | int) -> Memory:
        if isinstance(offset, int) and offset == 0:
            return self
        moved = self.builder.gep(self.pointer, [llvm_value(offset)], source_etype=I8)
        return Memory(self.builder, moved)

    def load(self, size: int = 8) -> Word:
        loaded = self.builder.load(self.pointer, typ=ir.IntType(8 * size), align=1)
        return Word(self.builder, self.builder.zext(loaded, I64))

    def store(self, value: Word | int, size: int = 8) -> None:
        cut = self.builder.trunc(llvm_value(value), ir.IntType(8 * size))
        self.builder.store(cut, self.pointer, align=1)

    def load_words(self, count: int) -> list[Word]:
        return [self.at(8 * index).load() for index in range(count)]

    def store_words(self, values: list[Word] | list[Word | int]) -> None:
        for index, value in enumerate(values):
            self.at(8 * index).store(value)

    def load_pointer(self) -> Memory:
        return Memory(self.builder, self.builder.load(self.pointer, typ=POINTER))

    def store_pointer(self, target: Memory) -> None:
        self.builder.store(target.pointer, self.pointer)


def constant_table(builder: Any, name: str, entries: Callable[[], list[int]]) -> Memory:
    """Words in the program's read-only data, made the first time that the name is used."""
    module = builder.module
    if name not in module.globals:
        values = entries()
        table = ir.GlobalVariable(module, ir.ArrayType(I64, len(values)), name)
        table.initializer = ir.Constant(table.value_type, values)
        table.global_constant, table.linkage, table.type = True, "private", POINTER
    return Memory(builder, module.globals[name])
