"""What lanes print and log, and the forms in which the authors' scripts read it."""

from collections.abc import Iterable
from dataclasses import dataclass

from updown import _core
from updown._core import WINDOW_CYCLES
from updown.isa import formats, registers
from updown.isa.disassembler import show
from updown.isa.program import CodeMap, Instruction, link_name
from updown.jit import sites
from updown.observe.names import MemoryNames
from updown.observe.places import line_at, short

_USES = {_core.Use.READ: "reads", _core.Use.WRITE: "writes", _core.Use.ATOMIC: "swaps"}
_PERFLOG_COLUMNS = [
    "HOST_SEC",
    "FINAL_TICK",
    "SIM_TICKS",
    "SIM_SEC",
    "CPU_ID",
    "NETWORK_ID",
    "THREAD_ID",
    "EVENT_LABEL",
    "LANE_EXEC_TICKS",
    "MSG_ID",
    "MSG_STR",
]


@dataclass(frozen=True, slots=True)
class Print:
    """A line from a lane."""

    cycle: int
    """The cycle in which it was printed."""
    lane: int
    """The lane's number."""
    text: str
    """The line itself."""
    thread: int
    """The ID of the thread that printed it."""
    event: str
    """The name of the event that printed it."""


@dataclass(frozen=True, slots=True)
class Trace(Print):
    """A line about a watched lane, or a watched word."""


@dataclass(frozen=True, slots=True)
class LogEntry(Print):
    """A line of `perflog`."""

    id: int
    label: int
    lane_busy_cycles: int
    host_seconds: float


def read_record(record: _core.Print, code: CodeMap, host_seconds: float) -> Print:
    _, instruction = code.locate(record.site & sites.UNTAGGED)
    event, values = code.event_names[record.label], record.values
    if record.site & sites.EVENT_TRACE:
        count, continuation, *operands = values
        shown = ", ".join(map(_number, operands[:count]))
        text = f"{event}({shown}) continuation {continuation:#x}"
        return Trace(record.cycle - 1, record.lane, text, record.thread, event)

    assert instruction is not None
    if record.site & sites.INSTRUCTION_TRACE:
        text = _trace_instruction(instruction, values[0], values[1:], code)
        return Trace(record.cycle, record.lane, text, record.thread, event)
    line = (
        record.cycle,
        record.lane,
        formats.render(instruction.text, values),
        record.thread,
        event,
    )
    if instruction.opcode.name == "print":
        return Print(*line)
    identifier = instruction.operands[1]
    return LogEntry(*line, identifier, record.label, record.lane_busy_cycles, host_seconds)


def read_access(record: _core.Print, code: CodeMap, names: MemoryNames) -> Trace:
    """To a word that is watched."""
    address, use, in_dram, *_ = record.values
    at, word = line_at(code, record.site & sites.UNTAGGED), names.describe(address, bool(in_dram))
    text = f"{_USES[_core.Use(use)]} {word}  {short(at.file, at.line)}  {at.text.strip()}"
    return Trace(record.cycle, record.lane, text, record.thread, code.event_names[record.label])


def _number(word: int) -> str:
    """Small numbers are read in decimal, and addresses and event words in hexadecimal."""
    signed = word - (word >> 63 << 64)
    return str(signed) if abs(signed) < 2**31 else hex(word)


def _trace_instruction(each: Instruction, operands: int, values: list[int], code: CodeMap) -> str:
    missing = registers.OPERANDS[operands:]
    before = {
        f"X{register}={'?' if register in missing else _number(value)}": None
        for register, value in zip(each.registers(), values, strict=False)
    }
    place = f"{each.position.file}:{each.position.line}"
    return f"    {show(each, code.event_names):<32} {place}  {' '.join(before)}".rstrip()


def fastsim_line(line: Print) -> str:
    return (
        f"[BASIM_PRINT] {line.cycle}: [NWID {line.lane}][TID {line.thread}]"
        f"[{link_name(line.event)}] {line.text}"
    )


def perflog_table(entries: Iterable[LogEntry]) -> str:
    rows: list[Iterable[object]] = [_PERFLOG_COLUMNS]
    for entry in entries:
        tick = (entry.cycle - 1) // WINDOW_CYCLES * WINDOW_CYCLES
        when = [f"{entry.host_seconds:.2f}", tick, tick, "0.000000", ""]
        where = [entry.lane, entry.thread, entry.label, entry.lane_busy_cycles]
        one_cell = "".join(each if each.isprintable() else " " for each in entry.text)
        rows.append([*when, *where, entry.id, one_cell])
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)
