"""Collects a run's errors, so that one mistake does not hide the next."""

from collections.abc import Iterator
from contextlib import contextmanager

from updown.errors import CompileError
from updown.weave import limits
from updown.weave.origin import LimitExceeded, Warn


class Reported(CompileError):
    """This follows from an error that has been collected already."""


class Diagnostics:
    """Each message is given once, though a template is checked for each thread that uses it."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._warned: set[str] = set()
        self._errors: dict[str, None] = {}
        self._repeats = 0

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            self._warn(message)

    def add(self, problem: CompileError) -> None:
        """Returns only if it is worth going on."""
        if isinstance(problem, LimitExceeded):
            raise problem
        if not isinstance(problem, Reported):
            self._repeats += str(problem) in self._errors
            self._errors[str(problem)] = None
        # Macros and templates can repeat one mistake without end.
        if len(self._errors) + self._repeats // limits.ERRORS >= limits.ERRORS:
            raise LimitExceeded(f"error: stopping at the limit of {limits.ERRORS} errors")

    @contextmanager
    def recovering(self) -> Iterator[None]:
        try:
            yield
        except CompileError as problem:
            self.add(problem)

    @contextmanager
    def stage(self) -> Iterator[None]:
        """Ends by raising all the errors as one, since the next stage needs a sound program."""
        try:
            yield
        except Reported:
            assert self._errors
        except CompileError as problem:
            self._errors[str(problem)] = None
        if self._errors:
            raise CompileError("\n".join(self._errors))
