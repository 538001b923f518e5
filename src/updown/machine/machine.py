"""The host's side of a simulated machine."""

import os
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from updown import _core, ranks
from updown._core import BANK_SPACING, FIRST_BANK_ADDRESS, WINDOW_CYCLES
from updown.errors import InputError
from updown.files import write_atomically
from updown.isa.program import Program
from updown.isa.values import bind
from updown.machine import faults, host, output
from updown.machine.allocator import DEFAULT_BLOCK, Allocator
from updown.machine.checkpoints import Checkpoints
from updown.machine.config import (
    ConfigSource,
    MachineConfig,
    count_lanes,
    count_nodes,
    whole_number,
)
from updown.machine.contents import Contents
from updown.machine.detail import ProfileLevel, choose_detail
from updown.machine.engine_config import Limits
from updown.machine.faults import Fault
from updown.machine.fit import check_program
from updown.machine.following import read_watched
from updown.machine.memory import (
    DramArray,
    as_word,
    fetch_pieces,
    mapped_array,
    numeric_array,
    store_contents,
    transfer_dram,
)
from updown.machine.output import LogEntry, Print, Trace
from updown.machine.scheduler import NEVER, Scheduler
from updown.observe.lane_trace import LaneTrace, read_trace
from updown.observe.profile import Profile, read_profile
from updown.observe.races import Race, read_races
from updown.observe.stats import Stats
from updown.observe.timeline import Mark
from updown.observe.waits import Waits, WaitsReader

_NEW_THREAD = 255
_MAX_OPERANDS = 9
# About what a kept line takes in Python besides its text, and then in JSON.
_LINE_BYTES = 1000


class Machine:
    """An UpDown machine that runs one program.

    Allocate its DRAM with `dram_malloc`, start work with `call`, or with `send` and `run`, then
    read the arrays back and look at `stats` and `prints`. Time and state carry over from one call
    to the next. After a `Fault` the machine can still be read, but not run.

    The size is `nodes`, mostly of 2,048 lanes, or `lanes`. `config` is a preset's name, a TOML file
    or a `MachineConfig`. `threads` host threads simulate it (by default, one for each core); no
    result depends on them. A run that passes `max_cycles` is a fault. `on_print` takes each printed
    line instead of `prints`, and `on_progress` is called about ten times a second during a run.

    The events of the lanes in `watch` go to `on_trace`, or else to `trace`; with
    `watch_instructions`, so does each of their instructions. `profile` is "events" or "lines", for
    `read_profile`. `read_lane_trace` has the `trace_lanes`, up to `trace_limit` records in all.

    `races` and `waits` follow every message, for `read_races` and `read_waits`. Accesses to the
    places in `watch_memory`, such as "ranks[7]" or an address, go where watched events do.
    """

    _checkpoints: Checkpoints | None = None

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
        watch: Iterable[int] = (),
        watch_instructions: bool = False,
        profile: ProfileLevel | None = None,
        trace_lanes: Iterable[int] = (),
        trace_limit: int | None = None,
        races: bool = False,
        waits: bool = False,
        watch_memory: Iterable[str | int] = (),
        on_print: Callable[[Print], None] | None = None,
        on_trace: Callable[[Print], None] | None = None,
        on_progress: Callable[[Stats], None] | None = None,
    ) -> None:
        ranks.join()
        self._made_at = time.perf_counter()
        self.program = program
        self.config = MachineConfig.load(config)
        self.lanes = count_lanes(nodes, lanes, self.config)
        self.nodes = count_nodes(self.lanes, self.config.node_lanes)
        self.prints: list[Print] = []
        self.trace: list[Print] = []
        self.log: list[LogEntry] = []
        self.on_print, self._on_trace, self._on_progress = on_print, on_trace, on_progress
        self._calls = 0
        self._marks: list[Mark] = []
        check_program(program, self.config)

        limits = Limits(
            threads=_setting("threads", threads, host.core_count(), host.MAX_THREADS),
            cycles=_setting("max_cycles", max_cycles, NEVER, NEVER),
            host_bytes=_setting("max_host_bytes", max_host_bytes, host.memory_limit(), NEVER),
        )
        self.max_host_bytes = limits.host_bytes
        self._room_for_lines = limits.host_bytes // 4
        detail = choose_detail(
            self.lanes, watch, watch_instructions, profile, trace_lanes, trace_limit
        )
        self._detail = replace(
            detail,
            profile="lines" if waits else profile,
            races=bool(races),
            waits=bool(waits),
            watched_memory=read_watched(watch_memory),
            bounds=program.interface.is_debug_build,
        )
        self._scheduler = Scheduler(
            program, self.config, self.lanes, limits, self._detail, self._checkpoints
        )
        self._engine = self._scheduler.engine
        self._following = self._scheduler.following
        node_bytes = self.config.dram_gib_per_node << 30
        self._allocator = Allocator(self._engine, self.nodes, node_bytes, self._detail.bounds)
        self.reset_stats()

    # What has happened

    @property
    def cycle(self) -> int:
        """The cycles that have passed, in whole windows of 100."""
        return self._engine.window * WINDOW_CYCLES

    @property
    def quiet(self) -> bool:
        """Whether no event is waiting and no message is under way."""
        return self._engine.quiet

    @property
    def live_threads(self) -> int:
        """The threads that have been created and have not yet ended, on all lanes."""
        return sum(count for count, _ in self._engine.waiting_threads().values())

    @property
    def engine_seconds(self) -> float:
        """The host's wall time spent simulating."""
        return self._scheduler.seconds

    @property
    def host_seconds(self) -> float:
        """The host's wall time since the machine was made."""
        return time.perf_counter() - self._made_at

    @property
    def stats(self) -> Stats:
        """The totals since the start, or since `reset_stats`."""
        return self._stats_since(self._baseline)

    def _stats_since(self, baseline: dict[str, int]) -> Stats:
        counters = {
            name: max(0, value - baseline.get(name, 0))
            for name, value in self._engine.counters().items()
        }
        cycles = counters.pop("last_cycle")
        return Stats(lanes=self.lanes, clock_hz=self.config.clock_hz, cycles=cycles, **counters)

    def reset_stats(self) -> None:
        """Count from now on, to measure one phase of a program."""
        self._baseline = {**self._engine.counters(), "last_cycle": self.cycle}

    def busy_cycles_by_lane(self) -> NDArray[np.int64]:
        """Each lane's busy cycles since the machine started."""
        by_node = [np.array(self._engine.lane_busy_cycles(node)) for node in range(self.nodes)]
        return np.concatenate(by_node, dtype=np.int64)[: self.lanes]

    def read_profile(self) -> Profile | None:
        """Since the machine started; None unless it was made with `profile`."""
        if not self._detail.profile:
            return None
        marks = self._marks + [Mark(each.cycle, each.text, begins=False) for each in self.log]
        code, with_lines = self._scheduler.code, self._detail.profile == "lines"
        return read_profile(self._engine, code, self._stats_since({}), marks, with_lines)

    def read_lane_trace(self) -> LaneTrace | None:
        """None unless the machine was made with `trace_lanes`."""
        lanes, room = self._detail.traced, self._detail.records_per_lane
        return read_trace(self._engine, self._scheduler.code, lanes, room) if lanes else None

    def read_races(self) -> tuple[Race, ...] | None:
        """One for each pair of lines; None unless the machine was made with `races`."""
        if not (self._following and self._detail.races):
            return None
        return read_races(self._engine.follower, self._scheduler.code, self._following.names)

    def read_waits(self) -> Waits | None:
        """None unless the machine was made with `waits`. Its path is as long as `stats` says."""
        if not (self._following and self._detail.waits):
            return None
        names, start = self._following.names, self._baseline["last_cycle"]
        reader = WaitsReader(self._engine, self.program, names, self.config.stacks_per_node)
        return reader.read(start, start + self.stats.cycles)

    def write_perflog(self, path: str | os.PathLike[str]) -> None:
        """Write what `perflog` has logged, as Fastsim's tab-separated table."""
        write_atomically(Path(path), output.perflog_table(self.log).encode())

    def describe_waiting_threads(self) -> str:
        """The live threads of a quiet machine, grouped by the line where they last yielded."""
        return faults.describe_waiting(self._engine.waiting_threads(), self._scheduler.code)

    # Memory

    def dram_malloc(
        self,
        contents: ArrayLike | int | Contents,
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

    def dram_map(
        self,
        values: ArrayLike,
        *,
        widen: bool = False,
        scale: int = 1,
        base: int = 0,
        padding: int = 0,
        first_node: int = 0,
        nodes: int | None = None,
        block: int = DEFAULT_BLOCK,
    ) -> DramArray:
        """Like `dram_malloc`, but a read-only array, such as a graph's, is not copied.

        Lanes read it where it lies, and get their own copy of each page that they write. With
        `widen` they see each integer as the 64-bit word `base + scale * integer`. `padding`
        elements of 0 follow the last.
        """
        mapped = mapped_array(values, widen=widen, scale=scale, base=base, padding=padding)
        return self.dram_malloc(mapped, first_node=first_node, nodes=nodes, block=block)

    def private_malloc(self, contents: ArrayLike | int) -> DramArray:
        """Like `dram_malloc`, but one copy that every node sees at the latency of its own DRAM."""
        return self._allocate(contents, self._allocator.place_private)

    def set_aside_for_lanes(self, bytes_per_node: int) -> tuple[range, range]:
        """For `updown.lib.dram_malloc`: offsets on every node, and addresses to give them."""
        return self._allocator.place_lane_heap(bytes_per_node)

    def use_as_queues(self, array: DramArray) -> None:
        """For `updown.kvmsr`: lanes read each of its words once, so a read may clear it."""
        self._allocator.use_as_queues(array.address)

    def _allocate(
        self, contents: ArrayLike | int | Contents, place: Callable[[int], int]
    ) -> DramArray:
        array = self._fill(contents, place)
        if self._following:
            self._following.note_array(array.address, len(array), array.dtype.itemsize)
        return array

    def _fill(self, contents: ArrayLike | int | Contents, place: Callable[[int], int]) -> DramArray:
        if isinstance(contents, int | float | np.number):
            words = (whole_number("the size", contents, 0, NEVER) + 7) // 8
            return DramArray(self._engine, self._allocator, place(8 * words), words, np.int64)
        if isinstance(contents, Contents):
            address = place(contents.nbytes)
            store_contents(self._engine, address, contents)
            return DramArray(self._engine, self._allocator, address, len(contents), contents.dtype)
        values = numeric_array(contents)
        address = place(values.nbytes)
        array = DramArray(self._engine, self._allocator, address, len(values), values.dtype)
        array.write(values)
        return array

    def read_dram(
        self, address: int, count: int, dtype: DTypeLike = np.int64, *, lane: int | None = None
    ) -> NDArray[Any]:
        """`count` elements within one allocation, or with `lane`, within a segment it sees."""
        values = numeric_array(np.empty(whole_number("count", count, 0, 2**40), dtype))
        transfer_dram(self._engine, address, values, write=False, lane=lane and self._lane(lane))
        return values

    def _read_in_pieces(
        self, address: int, words: int, take: Callable[[slice, NDArray[np.int64]], None]
    ) -> None:
        """For our applications: `read_dram`, for more than the host should hold."""
        fetch_pieces(self._engine, address, words, np.dtype(np.int64), take)

    def write_dram(
        self, address: int, values: ArrayLike | Contents, *, lane: int | None = None
    ) -> None:
        """Store values within one allocation, or with `lane`, within a segment it sees."""
        if isinstance(values, Contents):
            store_contents(self._engine, address, values)
            return
        array = numeric_array(values)
        transfer_dram(self._engine, address, array, write=True, lane=lane and self._lane(lane))

    def scratchpad_address(self, lane: int, offset: int = 0) -> int:
        """The address by which the lanes of its accelerator reach a byte of a lane's bank."""
        return FIRST_BANK_ADDRESS + self._lane(lane) * BANK_SPACING + self._bank_offset(offset, 0)

    def read_scratchpad(
        self, lane: int, offset: int, count: int, dtype: DTypeLike = np.int64
    ) -> NDArray[Any]:
        """`count` elements of a lane's bank, from byte `offset` on."""
        values = numeric_array(np.empty(whole_number("count", count, 0, BANK_SPACING), dtype))
        self._transfer_scratchpad(lane, offset, values, write=False)
        return values

    def write_scratchpad(self, lane: int, offset: int, values: ArrayLike) -> None:
        """Store values in a lane's bank, from byte `offset` on."""
        self._transfer_scratchpad(lane, offset, numeric_array(values), write=True)

    def _transfer_scratchpad(
        self, lane: int, offset: int, values: NDArray[Any], *, write: bool
    ) -> None:
        offset = self._bank_offset(offset, values.nbytes)
        self._engine.transfer_scratchpad(self._lane(lane), offset, values.view(np.uint8), write)

    # Running

    def event_word(self, event: str | int, *, lane: int = 0, thread: int | None = None) -> int:
        """The word that names an event on a lane, in a live thread or by default a new one."""
        thread = _NEW_THREAD if thread is None else whole_number("thread", thread, 0, _NEW_THREAD)
        return self._lane(lane) << 32 | thread << 24 | self.program.label(event)

    def send(
        self,
        event: str | int,
        *operands: int | float,
        lane: int = 0,
        thread: int | None = None,
        continuation: int = 0,
        **named: Any,
    ) -> None:
        """Queue an event, given by name or by symbol ID.

        A float is sent as a double. A message has at least two operands; missing ones are 0.
        Operands may be named as the event declares them, and a `DramArray` is then its address.
        """
        operands = bind(str(event), self.program.typed_parameters(event), operands, named)
        if len(operands) > _MAX_OPERANDS:
            raise InputError(f"an event takes at most nine operands, not {len(operands)}")
        words = [as_word(operand, "an operand") for operand in operands] + [0] * (2 - len(operands))
        event_word = self.event_word(event, lane=lane, thread=thread) | (len(words) - 2) << 20
        if self._following:
            self._following.note_operands(self.program.typed_parameters(event) or (), words)
        if self.config.top_latency_cycles:
            self.run(self.config.top_latency_cycles)
        self._scheduler.check()
        while not self._engine.in_step:  # A run was interrupted.
            self._advance()
        self._engine.send(event_word, as_word(continuation), words)
        if self._detail.profile:
            name = self._scheduler.code.event_names[self.program.label(event)]
            self._marks.append(Mark(self.cycle, name, begins=True))

    def run(self, cycles: int | None = None) -> None:
        """Run until nothing is waiting or under way, or else for `cycles`, rounded up to 100."""
        self._scheduler.deliver(self._take_line)
        self._scheduler.check()
        end_window = NEVER
        if cycles is not None:
            windows = -(-whole_number("cycles", cycles, 0, 2**50) // WINDOW_CYCLES)
            end_window = self._engine.window + windows
        while not self._engine.quiet and self._engine.window < end_window:
            self._advance(end_window)
        if cycles is not None:
            self._engine.skip_to(end_window)

    def run_until(self, lane: int, offset: int, value: int) -> None:
        """Run until a window ends with this value in the 64-bit word at `offset` of a bank."""
        flag = _core.Flag(self._lane(lane), self._bank_offset(offset, 8), as_word(value))
        self._scheduler.check()
        while not self._engine.in_step or (
            (word := int(self.read_scratchpad(lane, offset, 1)[0])) % 2**64 != as_word(value)
        ):
            if self._engine.quiet:
                raise self._stuck(f"with {word}, not {value}, at offset {offset} of lane {lane}")
            self._advance(flag=flag)

    def call(
        self, event: str | int, *operands: int | float, lane: int = 0, **named: Any
    ) -> tuple[int, ...]:
        """Send an event and run until its continuation is answered; return the answer's operands.

        They are signed 64-bit integers, and there are at least two.
        """
        # The thread field tells this call's answer from a late one to an earlier call.
        self._calls = (self._calls + 1) % _NEW_THREAD
        operands = bind(str(event), self.program.typed_parameters(event), operands, named)
        answer = self._calls << 24 | _core.HOST_CONTINUATION
        self.send(event, *operands, lane=lane, continuation=answer)
        while not self._engine.quiet:
            for reply in self._advance():
                if reply.thread == self._calls:
                    return tuple(word - (word >> 63 << 64) for word in reply.operands)
        raise self._stuck(f"without an answer from {event}")

    def _stuck(self, how: str) -> Fault:
        cycle = self._engine.counters()["last_cycle"]
        waiting = self.describe_waiting_threads() or "no thread is alive"
        return Fault(f"fault: the machine went quiet at cycle {cycle:,} {how}\n{waiting}")

    def _lane(self, lane: int) -> int:
        return whole_number("lane", lane, 0, self.lanes - 1)

    def _bank_offset(self, offset: int, size: int) -> int:
        kib = self.config.scratchpad_kib
        offset = whole_number("offset", offset, 0, kib << 10)
        if offset + size > kib << 10:
            raise InputError(f"{size:,} bytes at offset {offset:,} overrun a {kib} KiB bank")
        return offset

    def _advance(
        self, end_window: int = NEVER, flag: _core.Flag | None = None
    ) -> list[_core.Reply]:
        replies = self._scheduler.advance(end_window, flag, self._take_line)
        if self._on_progress:
            self._on_progress(self.stats)
        return replies

    def _take_line(self, line: Print) -> None:
        traced = isinstance(line, Trace)
        if isinstance(line, LogEntry):
            self.log.append(line)
        elif taker := self._on_trace if traced else self.on_print:
            taker(line)
            return
        else:
            (self.trace if traced else self.prints).append(line)
        self._room_for_lines -= _LINE_BYTES + len(line.text)
        if self._room_for_lines < 0:
            message = "the lines printed and logged outgrow their quarter of the host-memory limit"
            raise self._scheduler.fail(Fault(f"fault: {message}, at cycle {line.cycle:,}"))


class CheckpointedMachine(Machine):
    """For a driver that can be replayed from its start."""

    def __init__(self, program: Program, checkpoints: Checkpoints | None, **settings: Any) -> None:
        self._checkpoints = checkpoints
        super().__init__(program, **settings)


def _setting(name: str, value: int | None, default: int, most: int) -> int:
    return default if value is None else whole_number(name, value, 1, most)
