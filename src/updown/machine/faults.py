"""Turns the scheduler's record of a fault into a message about the user's program."""

from updown import _core
from updown._core import BANK_SPACING, FIRST_BANK_ADDRESS, Reason
from updown.errors import UpDownError
from updown.isa.program import Automaton, CodeMap
from updown.isa.source import Position
from updown.jit import sites
from updown.observe import places

_WAITING_PLACES_SHOWN = 8
_WAITERS_SHOWN = 16
_FAILED_ASSERTION = 2**32 - 1  # The word that UDWeave's `assert` compiles to.

# Found when the message is dispatched, so the instruction at fault ran earlier, and elsewhere.
_AT_DISPATCH = {Reason.LABEL, Reason.DEAD_THREAD, Reason.TOO_MANY_THREADS}


class Fault(UpDownError):
    """The simulated program broke a rule of the machine, or cannot finish.

    An attribute is None where it does not apply. `file`, `line` and `source` give the instruction
    at fault: for a message that cannot be dispatched, the one that sent it.
    """

    cycle: int | None = None
    """The cycle of the fault."""
    lane: int | None = None
    """The lane's number."""
    thread: int | None = None
    """The thread's ID on that lane."""
    event: str | None = None
    """The event's name."""
    file: str | None = None
    """The source file of the instruction."""
    line: int | None = None
    """The number of its line."""
    source: str | None = None
    """The text of that line."""


def explain(
    record: _core.Fault, code: CodeMap, lanes: int, threads_per_lane: int, origin: int | None
) -> Fault:
    """If messages were followed, `origin` is the user's last send on the way there, or 0."""
    position, event = _place(code, record.site)
    if record.reason in _AT_DISPATCH:
        sender = f"this message from {event}" if event else "a message from the host"
        cause = _dispatch_cause(record, sender, threads_per_lane)
        event = code.event_names.get(record.label)
    else:
        cause = _instruction_cause(record, code, lanes)
        event = code.event_names.get(record.label, event)

    thread = None if record.thread == 255 else record.thread
    where = f"cycle {record.cycle:,}, lane {record.lane}"
    where += "" if thread is None else f", thread {thread}"
    where += "" if event is None else f", event {event}"
    headline = position.describe(f"fault: {cause}") if position else f"fault: {cause}"
    fault = Fault("\n".join([headline, f"  at {where}", *_way_there(position, code, origin)]))
    fault.cycle, fault.lane, fault.thread, fault.event = record.cycle, record.lane, thread, event
    return _placed(fault, position)


def _way_there(position: Position | None, code: CodeMap, origin: int | None) -> list[str]:
    if position is None or not places.is_library(position.file):
        return []
    if caller := places.own_line(position):
        return [caller.describe("note: in the library code that this line calls")]
    if origin is None:
        return ["  With --debug, the line of yours that led here is shown too."]
    sender = places.line_at(code, origin) if origin else None
    return [sender.describe("note: after a message that this line sent")] if sender else []


def explain_deadlock(cycle: int, waiters: list[_core.FullLane], code: CodeMap) -> Fault:
    """Each of them waits for the next, and the last for the first."""
    lines = [
        f"fault: deadlock at cycle {cycle:,}: each of these lanes waits for a full event queue"
    ]
    for waiter, awaited in list(zip(waiters, [*waiters[1:], waiters[0]], strict=True))[
        :_WAITERS_SHOWN
    ]:
        position, event = _place(code, waiter.site)
        assert position is not None
        lines.append(
            position.describe(f"lane {waiter.lane} waits for lane {awaited.lane}, in {event}")
        )
    if len(waiters) > _WAITERS_SHOWN:
        lines.append(f"and {len(waiters) - _WAITERS_SHOWN:,} more, back to lane {waiters[0].lane}")
    lines.append("Send less at once, raise event_queue_messages, or turn on event_queue_overflow.")
    fault = Fault("\n".join(lines))
    position, fault.event = _place(code, waiters[0].site)
    fault.cycle, fault.lane = cycle, waiters[0].lane
    return _placed(fault, position)


def _placed(fault: Fault, position: Position | None) -> Fault:
    if position:
        fault.file, fault.line, fault.source = position.file, position.line, position.text
    return fault


def _place(code: CodeMap, site: int) -> tuple[Position | None, str | None]:
    if site == 0:
        return None, None
    event, instruction = code.locate(site & sites.UNTAGGED)
    if site & sites.STEPPING:
        return event.position, event.name
    last = event.instructions[-1].position if event.instructions else event.position
    return instruction.position if instruction else last, event.name


def _dispatch_cause(record: _core.Fault, sender: str, threads_per_lane: int) -> str:
    if record.reason is Reason.LABEL:
        return (
            f"{sender} has the event word {record.detail:#x},"
            f" and no event has its label {record.detail & 0xF_FFFF:#x}"
        )
    if record.reason is Reason.DEAD_THREAD:
        return f"{sender} is for thread {record.thread} of lane {record.lane}, which is not alive"
    return (
        f"{sender} needs a new thread, and all {threads_per_lane} threads"
        f" of lane {record.lane} are alive"
    )


def _instruction_cause(record: _core.Fault, code: CodeMap, lanes: int) -> str:
    detail = record.detail
    match record.reason:
        case Reason.SCRATCHPAD:
            offset = detail - FIRST_BANK_ADDRESS - record.lane * BANK_SPACING
            relative = f" (LMBASE{offset:+})" if abs(offset) < 2**32 else ""
            return f"the access at {detail:#x}{relative} leaves this accelerator's scratchpad"
        case Reason.OUT_OF_BOUNDS:
            return _overrun(places.position_at(code, record.site), detail)
        case Reason.FREED:
            return f"the access at LMBASE+{detail} is to a block that sp_free has taken back"
        case Reason.DRAM_ADDRESS:
            return f"the DRAM access at {detail:#x} is not within one allocation"
        case Reason.READ_ONLY_SEGMENT:
            return f"the DRAM write at {detail:#x} is to memory that is read-only"
        case Reason.LANE:
            if detail >> 24 == (2**63 - 1) >> 24:
                return "the message is for IGNRCONT, which names no event"
            lane = detail >> 32 & 0x7FF_FFFF
            return f"the event word {detail:#x} names lane {lane:,}, and the last is {lanes - 1:,}"
        case Reason.SEGMENT:
            return (
                f"the segment cannot be added: its swizzle mask {detail:#x} or its physical range"
                " is invalid, or the table holds 4,096 segments already"
            )
        case Reason.MISSING_OPERAND:
            return f"an operand is read that did not arrive: the message has {detail}"
        case Reason.DIVISION_BY_ZERO:
            return "division by zero"
        case Reason.DIVISION_OVERFLOW:
            return "the most negative number is divided by -1"
        case Reason.READ_ONLY_REGISTER:
            return f"X{detail} cannot be written"
        case Reason.PAST_END:
            return "the code runs past its last instruction, without a yield"
        case Reason.INVALID_INSTRUCTION if detail == _FAILED_ASSERTION:
            return "assertion failed"
        case Reason.INVALID_INSTRUCTION if not record.site & sites.STEPPING:
            return f"the word {detail:#010x} is not a valid instruction here"
        case _:
            return _automaton_cause(record, code)


def _overrun(position: Position, offset: int) -> str:
    """The offset is from the start of the variable, around the bank."""
    assert position.variable
    name, start, size, _, step = position.variable
    offset -= BANK_SPACING * (offset >= BANK_SPACING - start)
    elements = f"{size // step:,} element{'s' * (size != step)}"
    if 0 <= offset < size:
        return f"the block from {name}[{offset // step}] on runs past the end of its {elements}"
    return f"the index {offset // step} is outside {name}, which has {elements}"


def _automaton_cause(record: _core.Fault, code: CodeMap) -> str:
    detail = record.detail
    page, _ = code.locate(record.site & sites.UNTAGGED)
    match record.reason:
        case Reason.NO_TRANSITION if isinstance(page, Automaton):
            symbol, base = divmod(detail, 4096)
            state = page.state_names.get(base, f"at word {base}")
            return f"the state {state} has no transition for the symbol {symbol}"
        case Reason.INVALID_INSTRUCTION:
            return "the stream has ended or needs a refill, and the automaton has no block for that"
        case Reason.SYMBOL_WIDTH:
            return f"a symbol in the scratchpad has 1, 2, 4 or 8 bytes, and X4 asks for {detail}"
        case Reason.ENDLESS_TRANSITIONS:
            return "the automaton steps for ever without time passing"
        case _:
            return f"the transition word or state {detail:#010x} leads to no state or action"


def describe_waiting(waiting: dict[int, tuple[int, int]], code: CodeMap) -> str:
    """The live threads, grouped by the line where they last yielded, the largest group first."""
    groups: dict[tuple[str, int, str | None], tuple[int, int, Position]] = {}
    for site, (count, lane) in waiting.items():
        position, event = _place(code, site)
        assert position is not None
        key = (position.file, position.line, event)
        known, first, _ = groups.get(key, (0, lane, position))
        groups[key] = (known + count, min(first, lane), position)

    ranked = sorted(groups.items(), key=lambda group: -group[1][0])
    lines = []
    for (_, _, event), (count, lane, position) in ranked[:_WAITING_PLACES_SHOWN]:
        who = f"{count:,} threads wait, from lane {lane} on" if count > 1 else None
        lines.append(position.describe(f"{who or f'1 thread waits, on lane {lane}'}, in {event}"))
        lines += _way_there(position, code, 0)
    if len(ranked) > _WAITING_PLACES_SHOWN:
        lines.append(f"and more, at {len(ranked) - _WAITING_PLACES_SHOWN} other lines")
    return "\n".join(lines)
