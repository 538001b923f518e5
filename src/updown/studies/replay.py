"""Drives one stack of DRAM from a trace in DRAMsim3's format."""

import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown import _core
from updown._core import WINDOW_CYCLES
from updown.graphs.sources import open_source
from updown.graphs.text import Line, Text, lines_of
from updown.graphs.wording import quoted
from updown.machine.config import MachineConfig
from updown.machine.engine_config import engine_settings
from updown.machine.peaks import stack_bandwidth
from updown.observe.stats import ratio

JSON_FORMAT = 1
REQUEST_BYTES = 64

Requests = NDArray[np.uint64]  # Rows of an address, 1 for a write, and a cycle.

_LAST_CYCLE = 10**14
_ROWS_AT_ONCE = 1 << 16
_ADDRESS = re.compile(r"(0x)?[0-9a-f]{1,16}", re.I | re.A)
_CYCLE = re.compile(r"[0-9]{1,15}")
_WRITES = {"READ": 0, "WRITE": 1, "P_MEM_RD": 0, "P_MEM_WR": 1}
_FORM = "a line of a trace is like 0x1F40 READ 12"


def read_trace(path: Path | None, note: Callable[[str], None]) -> Iterator[Requests]:
    """None is standard input."""
    text = Text(open_source(path, note), None, note)
    lines = (line for line in lines_of(text.blocks()) if line.text.strip())
    rows = (_parse(text, line) for line in lines if not line.is_comment)
    is_empty = True
    while batch := list(islice(rows, _ROWS_AT_ONCE)):
        is_empty = False
        yield np.array(batch, np.uint64)
    if is_empty:
        raise text.error(None, f"there are no requests; {_FORM}")


def _parse(text: Text, line: Line) -> tuple[int, int, int]:
    fields = line.text.split()
    if len(fields) != 3:
        raise text.error(line.number, f"{quoted(line.text)} does not have three fields; {_FORM}")
    address, kind, cycle = fields
    if not _ADDRESS.fullmatch(address):
        raise text.error(line.number, f"{quoted(address)} is no hexadecimal address of 64 bits")
    if kind.upper() not in _WRITES:
        raise text.error(line.number, f"{quoted(kind)} is neither READ nor WRITE")
    if not _CYCLE.fullmatch(cycle) or int(cycle) > _LAST_CYCLE:
        raise text.error(line.number, f"{quoted(cycle)} is no cycle from 0 to {_LAST_CYCLE:,}")
    return int(address, 16), _WRITES[kind.upper()], int(cycle)


def replay(
    trace: Iterable[Requests], config: MachineConfig, outstanding: int | None = None
) -> dict[str, Any]:
    """What `updown replay --json` prints."""
    is_flat = config.dram_model == "flat"
    stack = (
        _FlatStack(config, outstanding)
        if is_flat
        else _core.Replay(engine_settings(config), outstanding)
    )
    requests = writes = 0
    for rows in trace:
        stack.offer(rows)
        requests += len(rows)
        writes += int(rows[:, 1].sum())
    end, hits, activations, waiting = stack.finish()
    nanoseconds, reads = end / 1000, requests - writes
    banks = {
        "row_hits": hits,
        "activations": activations,
        "bank_wait_nanoseconds": ratio(waiting / 1000, reads),
    }
    return {
        "format": JSON_FORMAT,
        "dram_model": config.dram_model,
        "reads": reads,
        "writes": writes,
        "nanoseconds": nanoseconds,
        "gb_per_second": ratio(REQUEST_BYTES * requests, nanoseconds),
        "peak_gb_per_second": stack_bandwidth(config) / 1e9,
        **(dict.fromkeys(banks) if is_flat else banks),
    }


class _FlatStack:
    """The rule of core/model/flat_dram.cpp, for a trace whose cycles are nanoseconds."""

    def __init__(self, config: MachineConfig, outstanding: int | None) -> None:
        self._window_ps = WINDOW_CYCLES * 10**12 // config.clock_hz
        self._latency = config.dram_latency_cycles // WINDOW_CYCLES
        self._budget = stack_bandwidth(config) * WINDOW_CYCLES // config.clock_hz
        self._answers: deque[int] = deque(maxlen=outstanding or 0)
        self._arrival = self._end = self._used = 0  # The first two count windows.

    def offer(self, rows: Requests) -> None:
        for _, writes, cycle in rows.tolist():
            self._arrival = max(self._arrival, -(-1000 * cycle // self._window_ps))
            if self._answers and len(self._answers) == self._answers.maxlen:
                self._arrival = max(self._arrival, self._answers[0])
            end = max(self._arrival + self._latency, self._end + (self._used >= self._budget))
            self._used = (self._used if end == self._end else 0) + (REQUEST_BYTES << writes)
            self._end = end
            self._answers.append(end)

    def finish(self) -> tuple[int, int, int, int]:
        return self._end * self._window_ps, 0, 0, 0
