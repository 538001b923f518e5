"""Loads, stores, block copies and compare-and-swap."""

from updown._core import Exit
from updown.isa import registers
from updown.jit.lane import Lane
from updown.jit.semantics.integer import crc64
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word


@meaning("movlr", scratchpad=True)
def load(lane: Lane, offset: int, base: int, result: int, advance: int, size: int) -> None:
    address = lane.read(base)
    lane.write(result, lane.scratchpad(address + offset, size).load(size))
    if advance:
        lane.write(base, address + size)


@meaning("movrl", scratchpad=True)
def store(lane: Lane, source: int, offset: int, base: int, advance: int, size: int) -> None:
    address, value = lane.read(base), lane.read(source)
    lane.scratchpad(address + offset, size).store(value, size)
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
    lane.scratchpad(lane.read(base) + (number << 3 + scale), 8).store(value)
    if step:
        lane.write(index, number + 1)


@meaning("bcpylli", visible=True, keeps_time=True)
def copy_bytes(lane: Lane, source: int, target: int, size: int) -> None:
    origin, destination = lane.read(source), lane.read(target)
    lane.write(source, origin + size)
    lane.write(target, destination + size)
    cycles = max(1, size // 16)
    lane.request(Exit.COPY, [origin, destination, size, cycles], cycles, instructions=1)


@meaning("bcpyoli", visible=True, keeps_time=True)
def store_registers(lane: Lane, first: int, target: int, count: int) -> None:
    if count:
        values = [lane.read(first + index) for index in range(count)]
        lane.scratchpad(lane.read(target), 8 * count).store_words(values)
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
        memory = lane.scratchpad(address, count * 8)
        for index, register in enumerate(run):
            with lane.when(count.unsigned(">", index)):
                memory.at(8 * index).store(lane.read_unchecked(register))
    lane.spend((asked >> 1).at_least(1).at_most(_LONGEST_INSTRUCTION))


# The scheduler counts a lane's overhang in 32 bits.
_LONGEST_INSTRUCTION = 1 << 12


def _compare_and_swap(lane: Lane, address: int, result: int, expected: Word, new: Word) -> None:
    memory = lane.scratchpad(lane.read(address), 8)
    old = memory.load()
    memory.store(old.equals(expected).choose(new, old))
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
