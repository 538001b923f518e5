"""The standard streams of a process that a launcher has started, until it joins or ends."""

import atexit
import io
import os
import shutil
import sys
import tempfile
from collections.abc import Callable
from contextlib import suppress
from typing import IO, TYPE_CHECKING, Any

if TYPE_CHECKING:
    from updown.ranks.job import Job


class Streams:
    """Reading the input joins the job. What a later rank prints is held back meanwhile: it is
    dropped if the process joins, since rank 0 has printed the same, and otherwise passed on."""

    def __init__(self, rank: int, join: Callable[[], "Job | None"]) -> None:
        sys.stdin = io.TextIOWrapper(io.BufferedReader(_SharedInput(join)))
        self._held: dict[str, tuple[IO[str], IO[str]]] = {}
        for name in ("stdout", "stderr") if rank else ():
            with suppress(OSError):
                held = tempfile.TemporaryFile("w+", encoding="utf-8", errors="backslashreplace")  # noqa: SIM115
                self._held[name] = getattr(sys, name), held
                setattr(sys, name, held)
        atexit.register(self.pass_on_output)

    def drop_output(self) -> None:
        for name, (own, _) in self._held.items():
            setattr(sys, name, own)
        self._held = {}

    def pass_on_output(self) -> None:
        for own, held in self._held.values():
            with suppress(OSError, ValueError, AttributeError):
                held.seek(0)
                shutil.copyfileobj(held, own)
                own.flush()
        self.drop_output()


class _SharedInput(io.RawIOBase):
    """The launcher gives its standard input to rank 0 alone."""

    def __init__(self, join: Callable[[], "Job | None"]) -> None:
        self._join = join

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        job = self._join()
        data = b"" if job and job.link.rank else os.read(0, len(buffer))
        if job:
            data = job.link.exchange("standard input", [data])[0]
        buffer[: len(data)] = data
        return len(data)
