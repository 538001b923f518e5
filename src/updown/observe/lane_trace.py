"""What some chosen lanes ran and sent, with each message tied to the event that it started."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from updown import _core
from updown._core import TRACE_TAG, Kind
from updown.isa.program import CodeMap

DEFAULT_RECORDS = 200_000
MAX_RECORDS = TRACE_TAG

_BEGIN, _END, _SEND = range(3)
_RECORD_WORDS = 6  # See core/observe/trace.hpp.


@dataclass(frozen=True, slots=True)
class Send:
    cycle: int
    kind: str  # event, read or write
    lane: int  # That it, or DRAM's answer, goes to.
    event: str
    message: int  # A number of its own.


@dataclass(slots=True)
class Invocation:
    """It takes the cycles after `start`, up to `end`. One that had not finished has no `end`."""

    lane: int
    thread: int
    event: str
    start: int
    message: int | None  # The number of the Send that caused it, if that is in the trace.
    end: int | None = None
    sends: list[Send] = field(default_factory=list)


@dataclass(frozen=True)
class LaneTrace:
    invocations: tuple[Invocation, ...]  # By lane, and then by time.
    lanes: tuple[int, ...]
    cut_short: tuple[int, ...]  # The lanes that used up their share of the records.


def _records(engine: _core.Engine, index: int) -> list[list[int]]:
    records: list[list[int]] = engine.lane_trace(index).reshape(-1, _RECORD_WORDS).tolist()
    return records


def read_trace(engine: _core.Engine, code: CodeMap, lanes: list[int], room: int) -> LaneTrace:
    invocations: list[Invocation] = []
    cut_short = []
    for index, lane in enumerate(lanes):
        records = _records(engine, index)
        invocations += _invocations(records, lane, code)
        if len(records) >= room - 1:
            cut_short.append(lane)
    return LaneTrace(tuple(invocations), tuple(lanes), tuple(cut_short))


def _invocations(records: list[list[int]], lane: int, code: CodeMap) -> Iterator[Invocation]:
    for what, cycle, word, kind, tag, _ in records:
        event = code.event_names.get(word & 0xF_FFFF, "the host")
        if what == _BEGIN:
            running = Invocation(lane, word >> 24 & 0xFF, event, cycle, tag or None)
            yield running
        elif what == _END:
            running.end = cycle
        else:
            target = word >> 32 & 0x7FF_FFFF
            running.sends.append(Send(cycle, Kind(kind).name.lower(), target, event, tag))


def untag(engine: _core.Engine, site: int, lanes: list[int], room: int) -> int:
    """The site that sent a message, given what the message has in its place."""
    if not site & TRACE_TAG:
        return site
    index, record = divmod(site ^ TRACE_TAG, room)
    return _records(engine, index)[record][-1] if index < len(lanes) else 0
