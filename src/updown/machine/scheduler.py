"""Drives the C++ engine in short slices, and turns what it reports into output and faults."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from updown import _core, ranks
from updown._core import WINDOW_CYCLES
from updown.isa.program import CodeMap, Program
from updown.jit.native import NativeCode
from updown.jit.sites import Tracing
from updown.machine import faults, output
from updown.machine.checkpoints import Checkpoints
from updown.machine.config import MachineConfig, bytes_per_window
from updown.machine.faults import Fault
from updown.machine.journal import JournaledEngine
from updown.machine.output import Print
from updown.machine.tracking import digest_program

NEVER = 2**62
# How long the engine runs before Python looks up, for Ctrl-C and progress.
_SLICE_SECONDS = 0.1
_STREAM_FAMILY = "Streams and automata"


@dataclass(frozen=True, kw_only=True)
class Limits:
    threads: int
    cycles: int
    host_bytes: int


class Scheduler:
    def __init__(
        self,
        program: Program,
        config: MachineConfig,
        lanes: int,
        limits: Limits,
        watched: list[int],
        tracing: Tracing,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.code = CodeMap(program)
        self.seconds = 0.0
        self._config, self._lanes, self._limits = config, lanes, limits
        self._fault: Fault | None = None
        self._undelivered: deque[_core.Print] = deque()
        self._native = NativeCode(program, tracing)
        settings = _core.Config(
            lanes=lanes,
            threads_per_lane=config.threads_per_lane,
            dram_windows=config.dram_latency_cycles // WINDOW_CYCLES,
            network_windows=config.network_latency_cycles // WINDOW_CYCLES,
            channel_budget=bytes_per_window(config.stack_gb_per_second),
            injection_budget=bytes_per_window(config.injection_gb_per_second),
            send_policies=config.send_policies,
            jitter_seed=config.jitter,
            stream_buffers=_uses_streams(program),
            writes_dram=_writes_dram(program),
            watched_lanes=watched,
            host_threads=limits.threads,
            host_bytes=limits.host_bytes,
            rank=ranks.rank(),
            ranks=ranks.count(),
        )
        self.engine: _core.Engine
        if ranks.job:
            from updown.machine.distributed import DistributedEngine

            identity = _identify(program, config, lanes, watched, tracing)
            self.engine = DistributedEngine(settings, identity, ranks.job.link)
        elif checkpoints:
            identity = _identify(program, config, lanes, watched, tracing)
            self.engine = JournaledEngine(settings, identity, checkpoints)
        else:
            self.engine = _core.Engine(settings)
        self.engine.set_handlers(self._native.handlers)

    def fail(self, fault: Fault) -> Fault:
        """Record a fault after which the machine cannot run."""
        self._fault = fault
        return fault

    def check(self) -> None:
        if self._fault:
            raise self._fault

    def deliver(self, take: Callable[[Print], None]) -> None:
        """Lines wait here, so that those after an interrupted `take` are not lost."""
        while self._undelivered:
            take(output.read_record(self._undelivered.popleft(), self.code, self.seconds))

    def advance(
        self, end_window: int, flag: _core.Flag | None, take: Callable[[Print], None]
    ) -> list[_core.Reply]:
        """Run for a slice of host time. Lines go to `take`; answers to the host are returned."""
        self.check()
        last_window = -(-self._limits.cycles // WINDOW_CYCLES)
        if self.engine.window >= last_window:
            raise Fault(f"fault: the program is still running after {self._limits.cycles:,} cycles")
        # Ranks optimise at the same moment, or each would wait for the others in turn.
        if self._native.improve(max(ranks.gather("time", self.seconds))):
            self.engine.set_handlers(self._native.handlers)
        start = time.perf_counter()
        try:
            self.engine.run(min(end_window, last_window), flag, _SLICE_SECONDS, False)
        except (_core.OutOfMemory, _core.SharedWrite) as problem:
            raise self.fail(Fault(f"fault: {problem}")) from None
        except MemoryError:
            raise self.fail(Fault("fault: the host ran out of memory")) from None
        finally:
            self.seconds += time.perf_counter() - start
        if not self.engine.in_step:
            return []

        if record := self.engine.fault():
            self.fail(faults.explain(record, self.code, self._lanes, self._config.threads_per_lane))
        self._undelivered.extend(self.engine.take_prints())
        self.deliver(take)
        self.check()
        return self.engine.take_replies()


def _identify(
    program: Program, config: MachineConfig, lanes: int, watched: list[int], tracing: Tracing
) -> dict[str, Any]:
    """What decides a machine's behaviour, besides the host's calls; named as messages name it."""
    return {
        "number of lanes": lanes,
        "machine settings": asdict(config),
        "watched lanes": [tracing.name, watched],
        "program": digest_program(program),
    }


def _uses_streams(program: Program) -> bool:
    return bool(program.automata) or any(
        each.opcode.family == _STREAM_FAMILY
        for event in program.events
        for each in event.instructions
    )


def _writes_dram(program: Program) -> bool:
    return any(
        each.opcode.name in ("sendmr", "sendmr2", "sendmops")
        or (each.opcode.name == "sendm" and each.operands[-1] & 1)
        for section in program.sections()
        for each in section.instructions
    )
