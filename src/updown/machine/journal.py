"""An engine whose answers go into a checkpoint's journal, or at first come out of one."""

import json
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from updown import _core
from updown.bulk.team import slices
from updown.errors import InputError
from updown.machine.checkpoints import Checkpoints, Table
from updown.machine.contents import Contents
from updown.machine.detail import Detail
from updown.machine.engine import Bytes, Engine, Take
from updown.machine.tracking import TrackedEngine

_PLAIN = _core.Engine

# A class can have only one base that is an engine, so this is mixed in before one.
if TYPE_CHECKING:
    _Tracked = TrackedEngine
else:
    _Tracked = object


class Journaling(_Tracked):
    """While it replays, the engine beneath has only the host's segments and what it has stored."""

    def __init__(
        self,
        config: _core.Config,
        identity: dict[str, Any],
        checkpoints: Checkpoints,
        detail: Detail,
    ) -> None:
        super().__init__(config, identity)
        self._checkpoints = checkpoints
        self._prints: list[_core.Print] = []
        self._replies: list[_core.Reply] = []
        self._recalled = self._status()
        own = json.loads(json.dumps({**checkpoints.subject, **identity}))
        recorded = checkpoints.recall(self.digest, None) if checkpoints.past else own
        for name, value in own.items():
            if not isinstance(recorded, dict) or recorded.get(name) != value:
                raise checkpoints.mismatch(name)
        if checkpoints.past:
            _require_observed(checkpoints.past.path, recorded.get("observed", {}), detail)
        observed = {"profile": detail.profile, "trace": [detail.traced, detail.records_per_lane]}
        checkpoints.record(self.digest, own | checkpoints.carried | {"observed": observed}, None)
        checkpoints.carried = {}
        checkpoints.finish_machine = self._finish

    def _finish(self) -> None:
        """The host wants nothing more of this machine, so only its journal is worth saving."""
        self.note("finish")
        past = self._checkpoints.past
        if past:
            self._checkpoints.recall(self.digest, None)
        self._checkpoints.record(self.digest, None, None)
        if past and not past.journal_left:
            self._end_replay()
        if not self._checkpoints.past:
            self._checkpoints.save(None)

    def _answer(self, perform: Callable[[], Any], read: memoryview | None = None) -> Any:
        """Make the call that was last noted, or look it up. `read` is memory that it fills."""
        checkpoints, past = self._checkpoints, self._checkpoints.past
        outcome = checkpoints.recall(self.digest, read) if past else perform()
        checkpoints.record(self.digest, outcome, read)
        self._restore_if_due()
        return outcome

    def _restore_if_due(self) -> None:
        past = self._checkpoints.past
        if past and not past.journal_left:
            try:
                self.restore(past.read_chunk)
            except _core.Malformed as problem:
                raise past.damaged(str(problem)) from None
            self._end_replay()

    def _end_replay(self) -> None:
        assert self._checkpoints.past
        self._checkpoints.past.close()
        self._checkpoints.past = None
        self._checkpoints.note_progress()  # The file to write may not be the one that was read.

    # The clock and the counters. Each call that changes them records them, so the host may look
    # as often as it likes.

    def _status(self) -> dict[str, Any]:
        return {"window": super().window, "quiet": super().quiet, "counters": super().counters()}

    def _change_status(self, perform: Callable[[], dict[str, Any] | None]) -> Any:
        self._recalled = self._answer(lambda: (perform() or {}) | self._status())
        return self._recalled

    @property
    def window(self) -> int:
        return int(self._recalled["window"]) if self._checkpoints.past else super().window

    @property
    def quiet(self) -> bool:
        return bool(self._recalled["quiet"]) if self._checkpoints.past else super().quiet

    def counters(self) -> dict[str, int]:
        own = super().counters()
        return own | self._recalled["counters"] if self._checkpoints.past else own

    def send(self, event_word: int, continuation: int, operands: list[int], /) -> None:
        self.note_send(event_word, continuation, operands)
        self._change_status(partial(_PLAIN.send, self, event_word, continuation, operands))

    def skip_to(self, window: int, /) -> None:
        self.note("skip", window)
        self._change_status(partial(_PLAIN.skip_to, self, window))

    # Running. A slice that ends within an epoch tells the host nothing, and gets no entry.

    def run(
        self, end_window: int, flag: _core.Flag | None, seconds: float, one_epoch: bool
    ) -> None:
        checkpoints, live = self._checkpoints, not self._checkpoints.past
        if live:
            checkpoints.note_progress()
            super().run(end_window, flag, seconds, checkpoints.is_due() or one_epoch)
            if not self.in_step:
                return
        self.note("run")
        outcome = self._change_status(self._take_output)
        self._prints += [_core.Print(*fields) for fields in outcome["prints"]]
        self._replies += [_core.Reply(*fields) for fields in outcome["replies"]]
        if live and not self.fault() and checkpoints.is_due():
            checkpoints.save(self.save)

    def _take_output(self) -> dict[str, Any]:
        return {
            "prints": [
                [*_moment(each), each.lane_busy_cycles, each.values]
                for each in super().take_prints()
            ],
            "replies": [
                [*_moment(each), each.event_word, each.operands] for each in super().take_replies()
            ],
        }

    def take_prints(self) -> list[_core.Print]:
        taken, self._prints = self._prints, []
        return taken

    def take_replies(self) -> list[_core.Reply]:
        taken, self._replies = self._replies, []
        return taken

    # Looking into the machine

    def transfer_dram(
        self, address: int, data: NDArray[np.uint8], write: bool, lane: int | None, /
    ) -> bool:
        self.note_transfer("DRAM", lane, address, data, write)
        perform = partial(_PLAIN.transfer_dram, self, address, data, write, lane)
        return bool(self._answer(perform, None if write else data.data))

    def store(self, address: int, contents: Contents) -> None:
        """Also during a replay, since a saved state lacks the pages that are still mapped."""
        super().store(address, contents)
        self._answer(lambda: True)

    def fetch(self, address: int, size: int, step: int, take: Take) -> None:
        self.note_fetch(address, size)
        checkpoints, past = self._checkpoints, self._checkpoints.past

        def record_and_take(part: slice, piece: Bytes) -> None:
            checkpoints.record_bytes(piece.data)
            take(part, piece)

        checkpoints.record(
            self.digest, checkpoints.recall(self.digest, None) if past else True, None
        )
        if not past:
            Engine.fetch(self, address, size, step, record_and_take)
            return
        for part in slices(size, step):
            piece = np.empty(part.stop - part.start, np.uint8)
            past.read_journal_into(piece.data)
            record_and_take(part, piece)
        self._restore_if_due()

    def transfer_scratchpad(
        self, lane: int, offset: int, data: NDArray[np.uint8], write: bool, /
    ) -> bool:
        self.note_transfer("scratchpad", lane, offset, data, write)
        perform = partial(_PLAIN.transfer_scratchpad, self, lane, offset, data, write)
        return bool(self._answer(perform, None if write else data.data))

    def waiting_threads(self) -> dict[int, tuple[int, int]]:
        self.note("waiting threads")
        found = self._answer(lambda: list(_PLAIN.waiting_threads(self).items()))
        return {site: (count, lane) for site, (count, lane) in found}

    def lane_busy_cycles(self, node: int, /) -> list[int]:
        self.note("busy cycles", node)
        return list(self._answer(partial(_PLAIN.lane_busy_cycles, self, node)))

    # Profiles and traces

    def counts_by_event(self) -> Table:
        return self._checkpoints.observe("events", super().counts_by_event)

    def cycles_by_site(self) -> Table:
        return self._checkpoints.observe("sites", super().cycles_by_site)

    def use_by_lane(self) -> Table:
        return self._checkpoints.observe("lanes", super().use_by_lane)

    def lane_trace(self, index: int, /) -> Table:
        return self._checkpoints.observe(f"trace {index}", partial(super().lane_trace, index))

    def timeline(self) -> tuple[int, Table]:
        def read() -> Table:
            windows, rows = _PLAIN.timeline(self)
            return np.append(rows, np.uint64(windows))

        table = self._checkpoints.observe("timeline", read)
        return int(table[-1]), table[:-1]


class JournaledEngine(Journaling, TrackedEngine):
    pass


def _require_observed(path: Path, saved: dict[str, Any], detail: Detail) -> None:
    """What was not recorded before the checkpoint cannot be made up for."""
    advice = "resume with the options that it was saved with, or without these"
    if detail.profile not in (None, saved.get("profile")) and saved.get("profile") != "lines":
        raise InputError(f"{path} holds no profile of {detail.profile}; {advice}")
    if detail.follows_messages:
        warnings.warn(f"messages are followed only from where {path} was saved", stacklevel=1)
    if detail.traced and saved.get("trace") != [detail.traced, detail.records_per_lane]:
        raise InputError(f"{path} holds no trace of these lanes with this limit; {advice}")


def _moment(record: _core.Moment) -> list[int]:
    return [record.cycle, record.lane, record.thread, record.label, record.site]
