"""The processes that `mpiexec` started to run one host program together.

Every rank makes the same calls in the same order. A lone process is rank 0 of 1, and for it nothing
here loads MPI.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from updown import errors
from updown.ranks.switch import SWITCH

if TYPE_CHECKING:
    from updown.ranks.job import Job

# How the launchers of MPICH, Open MPI and Slurm with PMIx tell a process its rank and their number.
_LAUNCHERS = [
    ("PMI_RANK", "PMI_SIZE"),
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMIX_RANK", "SLURM_STEP_NUM_TASKS"),
]

job: "Job | None" = None


def join_if_launched() -> None:
    global job
    if os.environ.get(SWITCH) == "off":
        return
    for names in _LAUNCHERS:
        own, launched = (os.environ.get(name, "") for name in names)
        if own.isdecimal() and launched.isdecimal() and int(launched) > 1:
            from updown.ranks.job import join

            job = join(int(own), int(launched))
            # A child process inherits the launcher's variables, but is no rank.
            os.environ[SWITCH] = "off"
            os.register_at_fork(after_in_child=_leave)
            return


def _leave() -> None:
    global job
    if job:
        job.disown()
    job = None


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
