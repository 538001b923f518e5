"""A lane's stream of symbols: its control bits in X4, and its buffer."""

from updown._core import GROUP_LANES, STREAM_BUFFER_BYTES
from updown.isa import registers
from updown.jit.lane import Lane
from updown.jit.words import Memory, Word

# Fields of X4: the lowest bit and the width.
LIMIT, ADVANCE, WIDTH, BUFFER_MODE = (0, 32), (32, 4), (36, 4), (40, 1)

# The ring is kept as it was loaded, followed by its first two words again, so that no read wraps,
# and then by the ring position of its first byte.
_ROTATION = 80


def control(lane: Lane, field: tuple[int, int]) -> Word:
    return lane.read(registers.FLAGS).field(*field)


def _buffer(lane: Lane) -> Memory:
    index = lane.read(registers.NETWORK_ID) & (GROUP_LANES - 1)
    return lane.field("Context.stream_buffers").load_pointer().at(index * STREAM_BUFFER_BYTES)


def fill_buffer(lane: Lane, address: Word, words: list[Word]) -> None:
    _buffer(lane).store_words([*words, *words[:2], address & 63])


def buffer_bits(lane: Lane) -> Word:
    """The 64 bits of the buffer from X5 on."""
    buffer, pointer = _buffer(lane), lane.read(registers.STREAM_POINTER)
    start = buffer.at(((pointer >> 3) - buffer.at(_ROTATION).load()) & 63)
    shift = pointer & 7
    return (start.load() >> shift) | (start.at(8).load() << (lane.word(64) - shift))


def buffer_symbol(lane: Lane) -> Word:
    return buffer_bits(lane).low_bits(control(lane, WIDTH).at_most(8))
