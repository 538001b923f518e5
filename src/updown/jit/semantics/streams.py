"""The stream buffer, and the instructions that steer an automaton."""

from updown.isa import registers
from updown.isa.registers import STREAM_POINTER
from updown.jit import automaton, stream
from updown.jit.lane import Lane
from updown.jit.semantics.integer import crc16, crc64
from updown.jit.semantics.registry import meaning


@meaning("movlsb", scratchpad=True)
def fill_buffer(lane: Lane, source: int) -> None:
    address = lane.read(source)
    stream.fill_buffer(lane, address, lane.scratchpad(address, 64).load_words(8))


@meaning("movsbr")
def load_symbol(lane: Lane, result: int) -> None:
    lane.write(result, stream.buffer_symbol(lane))


@meaning("hashl64", scratchpad=True)
def hash_scratchpad(lane: Lane, addend: int, result: int) -> None:
    word = lane.scratchpad(lane.read(STREAM_POINTER), 8).load()
    lane.write(result, crc64(lane, word) + lane.read(addend))


@meaning("hashsb64")
def hash_buffer(lane: Lane, addend: int, result: int) -> None:
    lane.write(result, crc64(lane, stream.buffer_bits(lane)) + lane.read(addend))


@meaning("hashsb32", visible=True)
def hash_half_word(lane: Lane, result: int, addend: int) -> None:
    buffered = lane.read(registers.EVENT_WORD).field(23, 1)
    value = lane.variable(stream.buffer_bits(lane))
    with lane.when(buffered ^ 1):
        value.store(lane.scratchpad(lane.read(STREAM_POINTER), 4).load(4))
    lane.write(result, (crc16(lane, value.load()) << buffered) + addend)


@meaning("siw")
def set_issue_width(lane: Lane, width: int) -> None:
    lane.write(registers.FLAGS, lane.read(registers.FLAGS).with_field(*stream.WIDTH, width))


@meaning("refill")
def advance(lane: Lane, step_back: int) -> None:
    distance = stream.control(lane, stream.ADVANCE) - step_back
    lane.write(STREAM_POINTER, lane.read(STREAM_POINTER) + distance)


@meaning("ssprop")
def set_state_type(lane: Lane, kind: int, value: int) -> None:
    current, pending = (
        state.with_field(*automaton.TYPE, int(kind)).with_field(*automaton.VALUE, value)
        for state in (lane.read(registers.STATE), automaton.NEXT_STATE.load(lane))
    )
    lane.write(registers.STATE, current)
    automaton.NEXT_STATE.store(lane, pending)


@meaning("lastact", keeps_time=True)
def end_actions(lane: Lane) -> None:
    lane.spend(1)
    automaton.end_actions(lane)
