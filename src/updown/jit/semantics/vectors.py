"""Vectors: two or four elements in a register, of which a mask picks some."""

from updown.jit import floats
from updown.jit.floats import BINARY32, BINARY64
from updown.jit.lane import Lane
from updown.jit.semantics.floating import BITS, arithmetic, set_flags, variants, widen
from updown.jit.semantics.integer import divisor
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word


def _active(precision: str, mask: int) -> list[tuple[int, int]]:
    """The lowest bit and the width of each element that the mask picks."""
    bits = BITS[precision]
    return [(index * bits, bits) for index in range(64 // bits) if mask >> index & 1]


def _integer(lane: Lane, operation: str, *elements: Word) -> Word:
    values = [element.sign_extended(32) for element in elements]
    match operation, values:
        case "add", [a, b]:
            return a + b
        case "sub", [a, b]:
            return a - b
        case "mul", [a, b]:
            return a * b
        case "div", [a, b]:
            return a.quotient(divisor(lane, a, b, bits=32))
        case "madd", [a, b, addend]:
            return addend + a * b
    real = floats.compute(BINARY64, f"f{operation}", floats.from_integer(BINARY64, values[0], 32))
    return floats.to_integer(BINARY64, real, 32)


@meaning(variants("vadd", "vsub", "vmul", "vdiv", "vmadd", "vsqrt", "vexp"))
def elementwise(variant: list[str], lane: Lane, *operands: int) -> None:
    operation, precision = variant[0][1:], variant[1]
    *sources, target, mask = operands
    result, flags = lane.read(target), lane.word(0)
    inputs = [lane.read(source) for source in sources] + [result] * (operation == "madd")
    for place in _active(precision, mask):
        elements = [vector.field(*place) for vector in inputs]
        if precision == "i32":
            element = _integer(lane, operation, *elements)
        else:
            element, raised = arithmetic(lane, f"f{operation}", precision, *elements)
            flags |= raised
        result = result.with_field(*place, element)
    if precision != "i32":
        set_flags(lane, lambda: flags)
    lane.write(target, result)


@meaning(variants("vgt"))
def greater(variant: list[str], lane: Lane, left: int, right: int, target: int, mask: int) -> None:
    precision = variant[1]
    result, vectors = lane.read(target) & ~mask, (lane.read(left), lane.read(right))
    for low, bits in _active(precision, mask):
        a, b = (widen(precision, vector.field(low, bits)) for vector in vectors)
        if precision == "i32":
            above = a.sign_extended(32).signed(">", b.sign_extended(32))
        else:
            above = BINARY32.is_greater(a, b)
        result |= above << low // bits
    lane.write(target, result)


@meaning(variants("vfill"))
def fill(variant: list[str], lane: Lane, target: int, value: int) -> None:
    precision = variant[1]
    element = (value << 16 if precision == "32" else value) % 2 ** BITS[precision]
    lane.write(target, sum(element << low for low, _ in _active(precision, 15)))
