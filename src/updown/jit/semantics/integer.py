"""Integer arithmetic, shifts, hashes and event words."""

from collections.abc import Callable
from functools import reduce

from updown._core import Reason
from updown.isa import registers
from updown.isa.program import WORD_BYTES
from updown.jit.lane import Lane
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word, constant_table

Operation = Callable[[Lane, Word, Word | int], Word]

# The fields of an event word by their bit in `sel`: the lowest bit and the width.
LABEL, COUNT, THREAD, NETWORK_ID = (0, 20), (20, 3), (24, 8), (32, 32)
_FIELDS = {1: LABEL, 2: COUNT, 4: THREAD, 8: NETWORK_ID}


def divisor(lane: Lane, dividend: Word, value: Word | int, bits: int = 64) -> Word:
    """The value, once it is known that the division has an answer."""
    value = lane.word(value) if isinstance(value, int) else value
    lane.fault_if(value.equals(0), Reason.DIVISION_BY_ZERO)
    lane.fault_if(dividend.equals(-(2 ** (bits - 1))) & value.equals(-1), Reason.DIVISION_OVERFLOW)
    return value


_OPERATIONS: dict[str, Operation] = {
    "add": lambda lane, a, b: a + b,
    "sub": lambda lane, a, b: a - b,
    "mul": lambda lane, a, b: a * b,
    "div": lambda lane, a, b: a.quotient(divisor(lane, a, b)),
    "mod": lambda lane, a, b: a.remainder(divisor(lane, a, b)),
    "clt": lambda lane, a, b: a.signed("<", b),
    "cgt": lambda lane, a, b: a.signed(">", b),
    "ceq": lambda lane, a, b: a.equals(b),
    "and": lambda lane, a, b: a & b,
    "or": lambda lane, a, b: a | b,
    "xor": lambda lane, a, b: a ^ b,
    "sl": lambda lane, a, b: a << b,
    "sr": lambda lane, a, b: a >> b,
    "sar": lambda lane, a, b: a.shift_sign(b),
}


def _after_shifts(names: list[str], suffix: str) -> dict[str, tuple[Operation, Operation]]:
    return {
        f"{shift}{name}{suffix}": (_OPERATIONS[shift], _OPERATIONS[name])
        for shift in ("sl", "sr")
        for name in names
    }


@meaning(_OPERATIONS)
def with_register(operation: Operation, lane: Lane, left: int, right: int, result: int) -> None:
    lane.write(result, operation(lane, lane.read(left), lane.read(right)))


@meaning({f"{name}i": operation for name, operation in _OPERATIONS.items()})
def with_immediate(operation: Operation, lane: Lane, left: int, result: int, right: int) -> None:
    lane.write(result, operation(lane, lane.read(left), right))


@meaning(_after_shifts(["or", "and"], "i"))
def shift_into(
    steps: tuple[Operation, Operation], lane: Lane, source: int, result: int, count: int
) -> None:
    shift, combine = steps
    shifted = shift(lane, lane.read(source), count)
    lane.write(result, combine(lane, lane.read(result), shifted))


@meaning(_after_shifts(["add", "sub", "or", "and"], "ii"))
def shift_then_immediate(
    steps: tuple[Operation, Operation], lane: Lane, source: int, result: int, count: int, right: int
) -> None:
    shift, combine = steps
    shifted = shift(lane, lane.read(source), count)
    lane.write(result, combine(lane, shifted, right))


@meaning("movir")
def load_immediate(lane: Lane, result: int, value: int) -> None:
    lane.write(result, value)


@meaning("movrr")
def copy_register(lane: Lane, source: int, result: int) -> None:
    lane.write(result, lane.read(source))


@meaning("movipr")
def load_own_address(lane: Lane, result: int) -> None:
    lane.write(result, (lane.site - 1) * WORD_BYTES)


@meaning("evlb")
def replace_label(lane: Lane, result: int, label: int) -> None:
    lane.write(result, lane.read(result).with_field(*LABEL, label))


@meaning("evi")
def replace_field(lane: Lane, source: int, result: int, value: int, select: int) -> None:
    lane.write(result, lane.read(source).with_field(*_FIELDS[select], value))


def _with_fields(word: Word, select: int, *values: Callable[[], Word | int]) -> Word:
    chosen = [field for bit, field in _FIELDS.items() if select & bit]
    for field, value in zip(chosen, values, strict=False):
        word = word.with_field(*field, value())
    return word


@meaning("ev")
def replace_fields(lane: Lane, source: int, result: int, a: int, b: int, select: int) -> None:
    word = lane.read(source)
    lane.write(result, _with_fields(word, select, lambda: lane.read(a), lambda: lane.read(b)))


@meaning("evii.raw")
def replace_own_fields(lane: Lane, result: int, a: int, b: int, select: int) -> None:
    lane.write(result, _with_fields(lane.read(registers.EVENT_WORD), select, lambda: a, lambda: b))


@meaning("swiz")
def swizzle(lane: Lane, source: int, result: int) -> None:
    mask, old = lane.read(source), lane.read(result)
    value, place = lane.variable(old), lane.variable((mask ^ -1).trailing_zeros())
    with lane.loop(lambda: mask >> place.load()):
        start = place.load()
        zeros = (mask >> start).trailing_zeros()
        ones = ((mask >> start >> zeros) ^ -1).trailing_zeros()
        both = (old >> start).low_bits(zeros + ones)
        swapped = (both >> zeros) | (both.low_bits(zeros) << ones)
        value.store(value.load() ^ ((both ^ swapped) << start))
        place.store(start + zeros + ones)
    lane.write(result, value.load())


@meaning("hash")
def hash_register(lane: Lane, source: int, result: int) -> None:
    lane.write(result, crc64(lane, lane.read(source) + lane.read(result)))


def crc64(lane: Lane, value: Word) -> Word:
    return _crc_steps(lane, value ^ -1, 0xC96C5795D7870F42, size=8) ^ -1


def crc16(lane: Lane, value: Word) -> Word:
    return _crc_steps(lane, value ^ 0xFFFF_FFFF, 0xA6BC, size=4) ^ 0xFFFF


def _crc_steps(lane: Lane, value: Word, polynomial: int, size: int) -> Word:
    """The steps are linear, so each byte's share comes from a table of its own."""

    def entries() -> list[int]:
        return [
            reduce(lambda c, _: c >> 1 ^ polynomial * (c & 1), range(8 * (size - place)), byte)
            for place in range(size)
            for byte in range(256)
        ]

    tables = constant_table(lane.builder, f"crc_{polynomial:x}", entries)
    shares = (tables.at((value.field(8 * i, 8) + 256 * i) * 8).load() for i in range(size))
    return reduce(Word.__xor__, shares)
