"""Loads, stores, block copies and compare-and-swap."""

from collections.abc import Callable

from updown._core import Exit, Use
from updown.isa import registers
from updown.jit.lane import Lane
from updown.jit.semantics.integer import crc64
from updown.jit.semantics.registry import meaning
from updown.jit.words import Memory, Word


@meaning("movlr", scratchpad=True)
def load(lane: Lane, offset: int, base: int, result: int, advance: int, size: int) -> None:
    address = lane.read(base)
    lane.write(result, lane.scratchpad(address + offset, size).load(size))
    if advance:
        lane.write(base, address + size)


@meaning("movrl", scratchpad=True)
def store(lane: Lane, source: int, offset: int, base: int, advance: int, size: int) -> None:
    address, value = lane.read(base), lane.read(source)
    lane.scratchpad(address + offset, size, Use.WRITE).store(value, size)
    if advance:
        lane.write(base, address + size)


@meaning("movwlr", scratchpad=True)
def load_indexed(lane: Lane, base: int, index: int, step: int, scale: int, result: int) -> None:
    number = lane.read(index)
    lane.write(result, lane.scratchpad(lane.read(base) + (number << 3 + scale), 8).load())
    if step:
        lane.write(index, number + 1)


@meaning("movwrl", scratchpad=True)
def store_indexed(lane: Lane, source: int, base: int, index: int, step: int, scale: int) -> None:
    number, value = lane.read(index), lane.read(source)
    lane.scratchpad(lane.read(base) + (number << 3 + scale), 8, Use.WRITE).store(value)
    if step:
        lane.write(index, number + 1)


@meaning({"movil1": 1, "movil2": 2}, scratchpad=True)
def store_immediate(size: int, lane: Lane, base: int, value: int) -> None:
    address = lane.read(base)
    lane.scratchpad(address, size, Use.WRITE).store(value, size)
    lane.write(base, address + size)


def _bit_field(lane: Lane, base: int, count: int, use: Use) -> tuple[Word, Memory, Memory]:
    """The field's place in its first byte, that byte, and its last, which may be the same."""
    address = lane.read(base)
    spills = ((address & 7) + count).unsigned(">", 8)
    first = lane.scratchpad(address >> 3, spills + 1, use)
    return address & 7, first, first.at(spills)


@meaning("movblr", scratchpad=True)
def load_bits(lane: Lane, base: int, result: int, count: int) -> None:
    shift, first, last = _bit_field(lane, base, count, Use.READ)
    lane.write(result, ((first.load(1) | last.load(1) << 8) >> shift).field(0, count))


@meaning("movbil", scratchpad=True)
def store_bits(lane: Lane, base: int, count: int, value: int) -> None:
    shift, first, last = _bit_field(lane, base, count, Use.WRITE)
    bits, mask = lane.word(value % 2**count) << shift, lane.word(2**count - 1) << shift
    last.store(last.load(1) & ((mask >> 8) ^ -1) | bits >> 8, 1)
    first.store(first.load(1).low_bits(shift) | bits, 1)


def _copy_bytes(lane: Lane, source: int, target: int, size: Callable[[], Word]) -> None:
    lane.request(Exit.COPY, [lane.read(source), lane.read(target), size()])
    origin, destination, count = lane.read(source), lane.read(target), size()
    lane.write(source, origin + count)
    lane.write(target, destination + count)
    lane.spend((count >> 4).at_least(1))


@meaning("bcpylli", visible=True, keeps_time=True)
def copy_bytes(lane: Lane, source: int, target: int, size: int) -> None:
    _copy_bytes(lane, source, target, lambda: lane.word(size))


@meaning("bcpyll", visible=True, keeps_time=True)
def copy_counted_bytes(lane: Lane, source: int, target: int, size: int) -> None:
    if size in registers.READ_ONLY:  # Before the cycles are spent, so the fault has this one.
        lane.write(size, 0)
    _copy_bytes(lane, source, target, lambda: lane.read(size))
    lane.write(size, 0)


@meaning("cstr", visible=True, keeps_time=True)
def compare_strings(lane: Lane, left: int, right: int, result: int) -> None:
    equal = lane.request(Exit.COMPARE, [lane.read(left), lane.read(right), 254])
    lane.write(result, equal)
    lane.spend((equal + 1) >> 3)


@meaning("bcpyoli", visible=True, keeps_time=True)
def store_registers(lane: Lane, first: int, target: int, count: int) -> None:
    if count:
        values = [lane.read(first + index) for index in range(count)]
        lane.scratchpad(lane.read(target), 8 * count, Use.WRITE).store_words(values)
    lane.spend(max(1, count // 2))


@meaning("bcpyol", visible=True, keeps_time=True)
def store_counted_registers(lane: Lane, first: int, target: int, count_register: int) -> None:
    run = range(first, registers.COUNT)
    asked, address = lane.read(count_register), lane.read(target)
    count = asked.at_most(len(run))
    if first < registers.FIRST_GENERAL:
        end = (count + first).at_most(registers.FIRST_GENERAL).at_least(registers.FIRST_OPERAND)
        lane.require_operands(count.equals(0).choose(0, end - registers.FIRST_OPERAND))
    with lane.when(count):
        memory = lane.scratchpad(address, count * 8, Use.WRITE)
        for index, register in enumerate(run):
            with lane.when(count.unsigned(">", index)):
                memory.at(8 * index).store(lane.read_unchecked(register))
    lane.spend((asked >> 1).at_least(1).at_most(_LONGEST_INSTRUCTION))


# The scheduler counts a lane's overhang in 24 bits.
_LONGEST_INSTRUCTION = 1 << 22


def _compare_and_swap(lane: Lane, address: int, result: int, expected: Word, new: Word) -> None:
    memory = lane.scratchpad(lane.read(address), 8)
    old = memory.load()
    memory.store(old.equals(expected).choose(new, old))
    lane.note_access(lane.read(address), 8, Use.ATOMIC, old.equals(expected))
    lane.write(result, old)


@meaning("cswp", scratchpad=True)
def swap_registers(lane: Lane, address: int, result: int, expected: int, new: int) -> None:
    _compare_and_swap(lane, address, result, lane.read(expected), lane.read(new))


@meaning("cswpi", scratchpad=True)
def swap_immediates(lane: Lane, address: int, result: int, expected: int, new: int) -> None:
    _compare_and_swap(lane, address, result, lane.word(expected), lane.word(new))


@meaning("hashl", scratchpad=True)
def hash_words(lane: Lane, source: int, result: int, count: int) -> None:
    address, digest = lane.read(source), lane.read(result)
    for word in lane.scratchpad(address, 8 * count).load_words(count):
        digest = crc64(lane, digest + word)
    lane.write(result, digest)
    lane.write(source, address + 8 * count)
