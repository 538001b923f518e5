"""When an application is saved, and the journal through which it is resumed.

The journal has an entry for each call that the host has made of the engine: the digest of the calls
so far, and what came back. A resumed driver starts from its beginning and is given those answers.
Where they end, the machine takes the saved state and goes on.
"""

import json
import math
import os
import signal
import tempfile
import threading
import time
import warnings
import weakref
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from numbers import Real
from pathlib import Path
from types import FrameType
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from updown import ranks
from updown.errors import InputError
from updown.files import check_writable
from updown.machine import checkpoint_file
from updown.machine.checkpoint_file import CheckpointFile, Sink

DEFAULT_SECONDS = 600.0

# In the place of a digest, before the name of a table of a profile or a trace. Those are no calls
# of the driver's, and a run that is resumed without them passes over them.
_OBSERVED = "observed "

Table = NDArray[np.uint64]
FileName = str | os.PathLike[str]


def check_interval(every: object) -> None:
    if not (isinstance(every, Real) and 0 <= float(every) <= math.inf):
        raise InputError(f"checkpoint_every is a number of seconds, not {every!r:.80}")


def check_options(
    checkpoint: FileName | None, every: float | None, resume: FileName | None
) -> None:
    """What can be refused at once, before any large file is read."""
    for name in (checkpoint, resume):
        if name is not None and not isinstance(name, str | os.PathLike):
            raise InputError(f"a checkpoint is named by a path, not {name!r:.80}")
    if every is not None:
        if checkpoint is None:
            raise InputError("checkpoint_every needs a checkpoint to write")
        check_interval(every)
    if resume is not None:
        with ranks.failing_together("opening a checkpoint"):
            CheckpointFile(Path(resume)).close()
    if checkpoint is not None:
        continued = resume is not None and os.path.realpath(resume) == os.path.realpath(checkpoint)
        check_writable(Path(checkpoint))
        with ranks.failing_together("checking a checkpoint"):
            if ranks.rank() == 0:
                checkpoint_file.check_destination(Path(checkpoint), continued)


def carried_by(resume: FileName, key: str) -> Any:
    """What the file says of its run, or None. Damage is left for the resuming to find."""
    with closing(CheckpointFile(Path(resume))) as past, suppress(Exception):
        return json.loads(past.read_journal_line())[1][key]
    return None


def holds_profile(resume: FileName) -> bool:
    observed = carried_by(resume, "observed")
    return isinstance(observed, dict) and bool(observed.get("profile"))


def _discard(journal: IO[bytes]) -> None:
    with suppress(OSError):  # Closing flushes, which fails again if the disk is full.
        journal.close()


class Checkpoints:
    """Those of one call of an application, which may run several machines in turn."""

    def __init__(
        self, checkpoint: FileName | None, every: float | None, resume: FileName | None
    ) -> None:
        check_options(checkpoint, every, resume)
        self.subject: dict[str, Any] = {}  # What the next machine is for.
        self.carried: dict[str, Any] = {}  # For the first entry of the journal.
        self.other_options: dict[str, Any] = {}  # The resumed file's, where they are not these.
        self.finish_machine: Callable[[], None] | None = None  # Its engine sets this.
        self.past: CheckpointFile | None = None  # Until it has been replayed.
        self._path = None if checkpoint is None else Path(checkpoint).absolute()
        self._every = DEFAULT_SECONDS if every is None else every
        self._saved_at = time.monotonic()
        self._unsaved = self._terminating = False
        self._stopping = False  # All ranks know that one is terminating.
        self._journal: IO[bytes] | None = None
        self._journal_failure: OSError | None = None
        self._outer_handler: Any = None
        if resume is not None:
            self.past = CheckpointFile(Path(resume))
            weakref.finalize(self, self.past.close)
            self.past.verify()
        if self._path and ranks.rank() == 0:
            # What the host has read can be large, so it waits on the checkpoint's own disk.
            folder = Path(os.path.realpath(self._path)).parent
            with self._writing():
                self._journal = tempfile.TemporaryFile(dir=folder)  # noqa: SIM115
            weakref.finalize(self, _discard, self._journal)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as problem:
            raise InputError(f"cannot write {self._path}: {problem.strerror}") from None

    def record(self, digest: str, outcome: Any, data: memoryview | None) -> None:
        self.record_bytes(json.dumps([digest, outcome]).encode() + b"\n")
        self.record_bytes(data or b"")

    def record_bytes(self, data: bytes | memoryview) -> None:
        self._use_journal(lambda journal: journal.write(data))

    def _use_journal(self, use: Callable[[IO[bytes]], object]) -> None:
        """One that has lost an entry is of no more use, but the run can do without."""
        try:
            if self._journal:
                use(self._journal)
        except OSError as problem:
            assert self._journal
            _discard(self._journal)
            self._journal, self._journal_failure = None, problem
            cause = f"cannot write {self._path}: {problem.strerror}"
            warnings.warn(f"the run goes on without further checkpoints: {cause}", stacklevel=1)

    def recall(self, digest: str, data: memoryview | None) -> Any:
        assert self.past
        while True:
            try:
                recorded, outcome = json.loads(self.past.read_journal_line())
                if recorded == digest:
                    break
                if not recorded.startswith(_OBSERVED):
                    raise self.mismatch("input or options")
                self.past.read_journal_into(memoryview(bytearray(outcome["bytes"])))
            except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
                raise self.past.damaged("its journal cannot be read") from None
        if data is not None:
            self.past.read_journal_into(data)
        return outcome

    def observe(self, name: str, read: Callable[[], Table]) -> Table:
        """Read a table of a profile or a trace, or look it up."""
        if self.past:
            outcome = self.recall(_OBSERVED + name, None)
            table = np.empty(outcome["bytes"] // 8, np.uint64)
            self.past.read_journal_into(table.view(np.uint8).data)
        else:
            table = read()
        self.record(_OBSERVED + name, {"bytes": table.nbytes}, table.view(np.uint8).data)
        return table

    def mismatch(self, what: str) -> InputError:
        assert self.past
        had = "".join(f"; it had {key}={each!r:.60}" for key, each in self.other_options.items())
        return InputError(
            f"{self.past.path} is the checkpoint of another run, which differs in its {what}{had}"
        )

    def note_progress(self) -> None:
        self._unsaved = True

    def is_due(self) -> bool:
        """On all ranks, if it is on any."""
        if self._path is None:
            return False
        late = time.monotonic() - self._saved_at >= self._every
        said = ranks.gather("checkpoint", [late, self._terminating])
        self._stopping = any(terminating for _, terminating in said)
        return any(map(any, said))

    def save(self, save_state: Callable[[Sink], None] | None) -> None:
        """Without a state, if the machine has finished."""
        if save_state is None:
            self.is_due()
        if self._path and self._unsaved:
            try:
                with ranks.failing_together("saving"), self._writing():
                    self._write(self._path, save_state)
            except InputError as problem:
                if self._stopping:
                    raise
                # The simulation is worth more than its insurance, and the next save may succeed.
                self._use_journal(lambda journal: journal.seek(0, os.SEEK_END))
                if not self._journal_failure:
                    warnings.warn(
                        f"the run goes on without this checkpoint: {problem}", stacklevel=1
                    )
        self._unsaved, self._saved_at = False, time.monotonic()
        if self._stopping or (self._terminating and not ranks.job):
            self._pass_on_sigterm()

    def _write(self, path: Path, save_state: Callable[[Sink], None] | None) -> None:
        """All ranks make the state together, so it is made to the end even if it cannot be kept."""
        unmade = [save_state] if save_state else []
        failures: list[OSError] = []

        def make_state(append: Sink) -> None:
            def keep(chunk: bytes) -> None:
                try:
                    if not failures:
                        append(chunk)
                except OSError as problem:
                    failures.append(problem)

            unmade.pop()(keep)
            if failures:
                raise failures[0]

        try:
            if self._journal_failure:
                raise self._journal_failure
            if self._journal:
                checkpoint_file.write(path, self._journal, make_state if save_state else None)
        finally:
            if unmade and ranks.job:
                make_state(lambda _: None)

    @contextmanager
    def covering(self, subject: dict[str, Any]) -> Iterator[None]:
        """For the life of one machine, from before it is made until it has been read."""
        self.subject = subject
        with self._saving_on_sigterm():
            try:
                yield
                assert self.finish_machine
                self.finish_machine()
            finally:
                self.finish_machine = None  # It would keep the machine's memory.

    @contextmanager
    def _saving_on_sigterm(self) -> Iterator[None]:
        """The signal is held back until what has been simulated is saved, and then has its way."""
        outer = signal.getsignal(signal.SIGTERM)
        main = threading.current_thread() is threading.main_thread()
        if not (self._path and main) or outer is None:  # Python could not put back the last.
            yield
            return
        self._outer_handler = outer
        signal.signal(signal.SIGTERM, self._on_sigterm)
        try:
            yield
        finally:
            signal.signal(signal.SIGTERM, outer)

    def _on_sigterm(self, number: int, frame: FrameType | None) -> None:
        self._terminating = True
        if not self._unsaved:
            self._pass_on_sigterm()

    def _pass_on_sigterm(self) -> None:
        self._terminating = self._stopping = False
        own = signal.signal(signal.SIGTERM, self._outer_handler)
        signal.raise_signal(signal.SIGTERM)
        signal.signal(signal.SIGTERM, own)
