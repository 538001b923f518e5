"""The host's side of a simulated machine."""

import struct
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown import _core
from updown._core import WINDOW_CYCLES
from updown.errors import InputError
from updown.isa import formats
from updown.isa.program import Program
from updown.jit.native import NativeCode
from updown.machine import faults, host
from updown.machine.config import (
    ConfigSource,
    MachineConfig,
    bytes_per_window,
    count_lanes,
    count_nodes,
    whole_number,
)
from updown.machine.faults import Fault
from updown.machine.memory import DEFAULT_BLOCK, Allocator, DramArray, numeric_array
from updown.machine.stats import Print, Stats

_NEW_THREAD = 255 << 24
_MAX_OPERANDS = 9
_BANK_BYTES = 1 << 16
_NEVER = 2**62
# How long the scheduler runs before Python looks up, for Ctrl-C and progress.
_SLICE_SECONDS = 0.1


class Machine:
    """An UpDown machine that runs one program.

    Allocate its DRAM with `dram_malloc`, start work with `call`, or with `send` and `run`, then
    read the arrays back and look at `stats` and `prints`. Time and state carry over from one call
    to the next. After a `Fault` the machine can still be read, but not run.

    The size is `nodes` of 2,048 lanes, or `lanes`. `config` is a preset's name, a TOML file or a
    `MachineConfig`. `threads` host threads simulate it (by default, one for each core); no result
    depends on them. A run that passes `max_cycles` is a fault. `on_print` takes each printed line
    instead of `prints`, and `on_progress` is called about ten times a second during a run.
    """

    def __init__(
        self,
        program: Program,
        *,
        nodes: int | None = None,
        lanes: int | None = None,
        config: ConfigSource = "updown",
        threads: int | None = None,
        max_cycles: int | None = None,
        max_host_bytes: int | None = None,
        on_print: Callable[[Print], None] | None = None,
        on_progress: Callable[[Stats], None] | None = None,
    ) -> None:
        self.program = program
        self.config = MachineConfig.load(config)
        self.lanes = count_lanes(nodes, lanes)
        self.nodes = count_nodes(self.lanes)
        self.prints: list[Print] = []
        self.engine_seconds = 0.0  # Wall time spent simulating.
        self._max_cycles = _setting("max_cycles", max_cycles, _NEVER, _NEVER)
        self._on_print = on_print or self.prints.append
        self._on_progress = on_progress
        self._calls = 0
        self._fault: Fault | None = None
        _check_program(program, self.config)

        self._code = NativeCode(program)
        self._engine = _core.Engine(
            self._code.handlers,
            lanes=self.lanes,
            threads_per_lane=self.config.threads_per_lane,
            dram_windows=self.config.dram_latency_cycles // WINDOW_CYCLES,
            network_windows=self.config.network_latency_cycles // WINDOW_CYCLES,
            channel_budget=bytes_per_window(self.config.stack_gb_per_second),
            injection_budget=bytes_per_window(self.config.injection_gb_per_second),
            host_threads=_setting("threads", threads, host.core_count(), host.MAX_THREADS),
            host_bytes=_setting("max_host_bytes", max_host_bytes, host.memory_limit(), _NEVER),
        )
        self._allocator = Allocator(self._engine, self.nodes)

    @property
    def stats(self) -> Stats:
        counters = self._engine.counters()
        return Stats(lanes=self.lanes, cycles=counters.pop("last_cycle"), **counters)

    def dram_malloc(
        self,
        contents: ArrayLike | int,
        *,
        first_node: int = 0,
        nodes: int | None = None,
        block: int = DEFAULT_BLOCK,
    ) -> DramArray:
        """Allocate a copy of an array, or a number of zeroed bytes, which read as 64-bit words.

        Blocks of `block` bytes are dealt in turn to `nodes` nodes from `first_node` on. Both are
        powers of two; by default, as many nodes are used as that allows.
        """
        return self._allocate(
            contents, lambda size: self._allocator.place_global(size, first_node, nodes, block)
        )

    def private_malloc(self, contents: ArrayLike | int) -> DramArray:
        """Like `dram_malloc`, but one copy that every node sees at the latency of its own DRAM."""
        return self._allocate(contents, self._allocator.place_private)

    def _allocate(self, contents: ArrayLike | int, place: Callable[[int], int]) -> DramArray:
        if isinstance(contents, int | np.integer):
            words = (whole_number("the size", contents, 0, _NEVER) + 7) // 8
            return DramArray(self._engine, place(8 * words), words, np.int64)
        values = numeric_array(contents)
        array = DramArray(self._engine, place(values.nbytes), len(values), values.dtype)
        array.write(values)
        return array

    def read_scratchpad(
        self, lane: int, offset: int, count: int, dtype: DTypeLike = np.int64
    ) -> NDArray[Any]:
        """`count` elements of a lane's bank, from byte `offset` on."""
        values = numeric_array(np.empty(whole_number("count", count, 0, _BANK_BYTES), dtype))
        self._transfer_scratchpad(lane, offset, values, write=False)
        return values

    def write_scratchpad(self, lane: int, offset: int, values: ArrayLike) -> None:
        self._transfer_scratchpad(lane, offset, numeric_array(values), write=True)

    def _transfer_scratchpad(
        self, lane: int, offset: int, values: NDArray[Any], *, write: bool
    ) -> None:
        offset = whole_number("offset", offset, 0, _BANK_BYTES)
        if offset + values.nbytes > _BANK_BYTES:
            raise InputError(f"{values.nbytes:,} bytes at offset {offset:,} overrun a 64 KiB bank")
        self._engine.transfer_scratchpad(self._lane(lane), offset, values.view(np.uint8), write)

    def send(
        self, event: str, *operands: int | float, lane: int = 0, continuation: int = 0
    ) -> None:
        """Queue an event for a new thread. A float is sent as a double; missing operands are 0."""
        if len(operands) > _MAX_OPERANDS:
            raise InputError(f"an event takes at most nine operands, not {len(operands)}")
        words = [_word(operand) for operand in operands] + [0] * (2 - len(operands))
        event_word = self._lane(lane) << 32 | _NEW_THREAD | (len(words) - 2) << 20
        self._engine.send(event_word | self.program.label(event), _word(continuation), words)

    def run(self) -> None:
        """Run until no event is waiting and no message is under way."""
        while not self._engine.quiet or self._fault:
            self._advance()

    def call(self, event: str, *operands: int | float, lane: int = 0) -> tuple[int, ...]:
        """Send an event and run until its continuation is answered; return the answer's operands.

        They are signed 64-bit integers, and there are at least two.
        """
        # The thread field tells this call's answer from a late one to an earlier call.
        self._calls = (self._calls + 1) % 255
        self.send(event, *operands, lane=lane, continuation=self._calls << 24 | _core.HOST_LABEL)
        while not self._engine.quiet or self._fault:
            for reply in self._advance():
                if reply.thread == self._calls:
                    return tuple(word - (word >> 63 << 64) for word in reply.operands)
        waiting = self.describe_waiting_threads() or "no thread is alive"
        raise Fault(
            f"fault: the machine went quiet at cycle {self.stats.cycles:,}"
            f" without an answer from {event}\n{waiting}"
        )

    def describe_waiting_threads(self) -> str:
        """The live threads of a quiet machine, grouped by the line where they last yielded."""
        return faults.describe_waiting(self._engine.waiting_threads(), self.program)

    def _lane(self, lane: int) -> int:
        return whole_number("lane", lane, 0, self.lanes - 1)

    def _advance(self) -> Sequence[_core.Reply]:
        self._fault = self._fault or self._run_slice()
        if self._fault:
            raise self._fault
        if self._on_progress:
            self._on_progress(self.stats)
        return self._engine.take_replies()

    def _run_slice(self) -> Fault | None:
        end_window = -(-self._max_cycles // WINDOW_CYCLES)
        if self._engine.window >= end_window:
            return Fault(f"fault: the program is still running after {self._max_cycles:,} cycles")
        start = time.perf_counter()
        try:
            self._engine.run(end_window, _SLICE_SECONDS)
        except MemoryError as problem:
            return Fault(f"fault: {problem}, at cycle {self.stats.cycles:,}")
        finally:
            self.engine_seconds += time.perf_counter() - start

        for record in self._engine.take_prints():
            _, instruction = self.program.locate(record.site)
            if instruction and instruction.opcode.name == "print":
                text = formats.render(instruction.text, record.values)
                self._on_print(Print(record.cycle, record.lane, text))
        if fault := self._engine.fault():
            return faults.explain(fault, self.program, self.lanes, self.config.threads_per_lane)
        return None


def _setting(name: str, value: int | None, default: int, most: int) -> int:
    return default if value is None else whole_number(name, value, 1, most)


def _word(value: int | float) -> int:
    if isinstance(value, float | np.floating):
        return int.from_bytes(struct.pack("<d", value), "little")
    return whole_number("an operand", value, -(2**63), 2**64 - 1) % 2**64


def _check_program(program: Program, config: MachineConfig) -> None:
    if not isinstance(program, Program):
        raise InputError(f"a machine runs what updown.compile returns, not {program!r}")
    if not program.events:
        raise InputError("the program has no events")
    if program.thread_limit is not None and program.thread_limit < config.threads_per_lane:
        raise InputError(
            f"the program has scratchpad for {program.thread_limit} threads a lane; compile it"
            f" with threads_per_lane={config.threads_per_lane} for this machine"
        )
