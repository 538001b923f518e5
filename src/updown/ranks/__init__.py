"""The processes that `mpiexec` started to run one host program together.

Every rank makes the same calls in the same order. A process is rank 0 of 1 until it has joined the
others, which it does when it first needs them. Only that loads MPI.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from updown import errors
from updown.ranks.switch import SWITCH

if TYPE_CHECKING:
    from updown.ranks.job import Job
    from updown.ranks.streams import Streams

# How the launchers of MPICH, Open MPI and Slurm tell a process its rank and their number.
_LAUNCHERS = [
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
]

job: "Job | None" = None
# Until the process has joined: its rank, their number, and its streams.
_launch: "tuple[int, int, Streams] | None" = None


def notice_launch() -> None:
    global _launch
    if os.environ.get(SWITCH) == "off":
        return
    for names in _LAUNCHERS:
        own, launched = (os.environ.get(name, "") for name in names)
        if own.isdecimal() and launched.isdecimal() and int(launched) > 1:
            from updown.ranks.streams import Streams

            _launch = int(own), int(launched), Streams(int(own), join)
            # A child process inherits the launcher's variables, but is no rank.
            os.environ[SWITCH] = "off"
            os.register_at_fork(after_in_child=_leave)
            return


def join() -> "Job | None":
    """Start MPI, if a launcher has started this process. All ranks must come here."""
    global job, _launch
    if _launch:
        from updown.ranks.job import start

        (own, launched, streams), _launch = _launch, None
        streams.drop_output()
        job = start(own, launched)
    return job


def keep_own_output() -> None:
    """For a command that makes no machine, whose output need not be held back."""
    if _launch:
        _launch[2].pass_on_output()


def _leave() -> None:
    global job, _launch
    if job:
        job.disown()
    if _launch:
        _launch[2].drop_output()
    job = _launch = None


def rank() -> int:
    return job.link.rank if job else 0


def count() -> int:
    return job.link.size if job else 1


def gather(topic: str, value: Any) -> list[Any]:
    """Every rank's value, which is anything that JSON can hold."""
    return job.link.gather(topic, value) if job else [value]


@contextmanager
def failing_together(topic: str) -> Iterator[None]:
    """All ranks wait for the end of the block, and raise the first `UpDownError` that any met."""

    def compare(failure: list[str] | None) -> list[Any]:
        return job.link.gather(topic, failure) if job and not job.link.broken else []

    try:
        yield
    except errors.UpDownError as problem:
        compare([type(problem).__name__, str(problem)])
        raise
    for kind, message in filter(None, compare(None)):
        raise getattr(errors, kind, errors.UpDownError)(message)
