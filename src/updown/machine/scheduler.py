"""Drives the C++ engine in short slices, and turns what it reports into output and faults."""

import time
from collections import deque
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from updown import _core, ranks
from updown._core import WINDOW_CYCLES
from updown.isa.program import CodeMap, Program
from updown.jit.native import NativeCode
from updown.machine import faults, output
from updown.machine.checkpoints import Checkpoints
from updown.machine.config import SETTINGS, MachineConfig, why_unused
from updown.machine.detail import Detail
from updown.machine.engine import Engine
from updown.machine.engine_config import Limits, engine_config
from updown.machine.faults import Fault
from updown.machine.following import Following
from updown.machine.journal import JournaledEngine
from updown.machine.output import Print
from updown.machine.tracking import digest_program
from updown.observe.lane_trace import untag

NEVER = 2**62
# How long the engine runs before Python looks up, for Ctrl-C and progress.
_SLICE_SECONDS = 0.1
_FIRST_SETTINGS = 7  # Those that every checkpoint names.


class Scheduler:
    def __init__(
        self,
        program: Program,
        config: MachineConfig,
        lanes: int,
        limits: Limits,
        detail: Detail,
        checkpoints: Checkpoints | None,
    ) -> None:
        self.code = CodeMap(program)
        self.seconds = 0.0
        self._config, self._lanes, self._limits = config, lanes, limits
        self._fault: Fault | None = None
        self._undelivered: deque[_core.Print] = deque()
        self._detail = detail
        settings = engine_config(program, config, lanes, limits, detail)
        self._native = NativeCode(program, detail.probes)
        self.engine: Engine
        if not (ranks.job or checkpoints):
            self.engine = Engine(settings)
        else:
            identity = _identify(program, config, lanes, detail)
            self.engine = _tracked_engine(settings, identity, checkpoints, detail)
        self.engine.set_handlers(self._native.handlers)
        self.following: Following | None = None
        if detail.follows_messages:
            self.following = Following(self.engine.follower, program, detail.watched_memory)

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
            record = self._undelivered.popleft()
            if not record.site & _core.MEMORY_TRACE:
                take(output.read_record(record, self.code, self.seconds))
            elif self.following:
                take(output.read_access(record, self.code, self.following.names))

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
        self.engine.prepare_files()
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

        record = self.engine.fault()
        if record and record.reason is _core.Reason.DEADLOCK:
            self.fail(faults.explain_deadlock(record.cycle, self.engine.deadlock(), self.code))
        elif record:
            detail = self._detail
            record.site = untag(self.engine, record.site, detail.traced, detail.records_per_lane)
            origin = self.engine.follower.own_site_of_fault() if self.following else None
            threads = self._config.threads_per_lane
            self.fail(faults.explain(record, self.code, self._lanes, threads, origin))
        self._undelivered.extend(self.engine.take_prints())
        self.deliver(take)
        self.check()
        return self.engine.take_replies()


def _identify(
    program: Program, config: MachineConfig, lanes: int, detail: Detail
) -> dict[str, Any]:
    """What decides a machine's behaviour, besides the host's calls; named as messages name it."""
    # A later setting counts only where it makes a difference, since older checkpoints lack it.
    usual, first = MachineConfig(), list(SETTINGS)[:_FIRST_SETTINGS]
    settings = {
        key: value
        for key, value in asdict(config).items()
        if key in first or (value != getattr(usual, key) and not why_unused(key, config))
    }
    return {
        "number of lanes": lanes,
        "machine settings": settings,
        "watched lanes": [detail.tracing.name, detail.watched],
        "program": digest_program(program),
    }


def _tracked_engine(
    settings: _core.Config,
    identity: dict[str, Any],
    checkpoints: Checkpoints | None,
    detail: Detail,
) -> Engine:
    if not ranks.job:
        assert checkpoints
        return JournaledEngine(settings, identity, checkpoints, detail)
    from updown.machine import distributed  # Which loads MPI.

    if checkpoints:
        return distributed.DistributedJournaledEngine(settings, identity, checkpoints, detail)
    return distributed.DistributedEngine(settings, identity)
