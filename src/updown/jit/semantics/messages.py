"""Sends to lanes and to DRAM, address translation, and output."""

from updown._core import Exit
from updown.isa import registers
from updown.jit.lane import Lane
from updown.jit.semantics.integer import COUNT, LABEL
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word


def _continuation(lane: Lane, register: int, labelled: int = 0) -> Word:
    value = lane.read(register)
    return lane.read(registers.EVENT_WORD).with_field(*LABEL, value) if labelled else value


def _send(lane: Lane, target: int, continuation: Word, operands: list[Word]) -> None:
    lane.send_event(lane.read(target).with_field(*COUNT, len(operands) - 2), continuation, operands)


def _register_run(lane: Lane, first: int, count: int) -> list[Word]:
    return [lane.read(first + i if i < 8 else registers.NINTH_OPERAND) for i in range(count)]


@meaning("send", scratchpad=True)
def send_block(lane: Lane, target: int, reply: int, source: int, count: int, labelled: int) -> None:
    operands = lane.scratchpad(lane.read(source), 8 * count).load_words(count)
    _send(lane, target, _continuation(lane, reply, labelled), operands)


@meaning("sendr", visible=True)
@meaning("sendr3", visible=True)
def send_registers(lane: Lane, target: int, reply: int, *sources: int) -> None:
    _send(lane, target, lane.read(reply), [lane.read(source) for source in sources])


@meaning("sendops", visible=True)
def send_run(lane: Lane, target: int, reply: int, first: int, count: int, labelled: int) -> None:
    _send(lane, target, _continuation(lane, reply, labelled), _register_run(lane, first, count))


@meaning("sendm", visible=True, keeps_time=True)
def access_block(lane: Lane, address: int, reply: int, source: int, count: int, mode: int) -> None:
    answer = _continuation(lane, reply, mode & 2).with_field(*COUNT, count - 1)
    if mode & 1:
        data = lane.scratchpad(lane.read(source), 8 * count).load_words(count)
        lane.send_write(lane.read(address), answer, data)
    else:
        lane.send_read(lane.read(address), answer, count)
    lane.spend(2 if mode & 1 else 1)


@meaning("sendmr", visible=True)
@meaning("sendmr2", visible=True)
def write_registers(lane: Lane, address: int, reply: int, *sources: int) -> None:
    lane.send_write(lane.read(address), lane.read(reply), [lane.read(each) for each in sources])


@meaning("sendmops", visible=True)
def write_run(lane: Lane, address: int, reply: int, first: int, count: int, labelled: int) -> None:
    answer = _continuation(lane, reply, labelled)
    lane.send_write(lane.read(address), answer, _register_run(lane, first, count))


@meaning("instrans", visible=True)
def edit_segments(
    lane: Lane, base: int, start: int, size: int, mask: int, mode: int, _: int
) -> None:
    values = [lane.read(register) for register in (base, start, size, mask)]
    lane.request(Exit.SEGMENT, [*values, mode])


@meaning("print", visible=True, keeps_time=True)
def print_line(lane: Lane, *printed: int) -> None:
    lane.request(Exit.PRINT, [lane.read(each) for each in printed])


@meaning("perflog", visible=True, keeps_time=True)
def log_line(lane: Lane, _form: int, _identifier: int, *printed: int) -> None:
    print_line(lane, *printed)
