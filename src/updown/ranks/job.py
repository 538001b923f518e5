"""Makes many ranks look like one process: one input, one output, and one message at the end."""

import atexit
import math
import os
import signal
import sys
import threading
import traceback
from types import FrameType, TracebackType
from typing import TYPE_CHECKING

from updown.ranks.switch import SWITCH

if TYPE_CHECKING:
    from updown.ranks.link import Link

# How long a rank that has failed waits for the others to notice, before it has them killed.
_PATIENCE_SECONDS = 10.0


def start(rank: int, launched: int) -> "Job":
    def refusal(cause: str) -> SystemExit:
        message = f"error: {cause}. To run each process on its own, set {SWITCH}=off."
        return SystemExit(message if rank == 0 else 1)

    try:
        from updown.ranks.link import Link
    except (ImportError, RuntimeError) as problem:  # The second is mpi4py without a library.
        raise refusal(
            f"running on {launched} ranks needs mpi4py and an MPI library"
            f" ({str(problem).splitlines()[0]}); install them: pip install mpi4py mpich"
        ) from None
    link = Link()
    if link.size != launched:
        raise refusal(
            f"{launched} ranks were started, but mpi4py sees {link.size};"
            " use the mpiexec of the MPI library that mpi4py loads, or srun with --mpi=pmix or pmi2"
        )
    return Job(link)


class Job:
    def __init__(self, link: "Link") -> None:
        self.link = link
        self._failure: str | None = None
        self._interrupted = False
        self._stderr, self._excepthook = sys.stderr, sys.excepthook
        self.ranks_on_host, self.ranks_on_cores = self._count_neighbours()

        if link.rank > 0:
            sys.stdout = sys.stderr = open(os.devnull, "w", encoding="utf-8")  # noqa: PTH123, SIM115
        sys.excepthook = self._note_exception
        usual = signal.getsignal(signal.SIGINT) is signal.default_int_handler
        if usual and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGINT, self._interrupt)
        atexit.register(self._end)

    def fail(self, message: str) -> None:
        """When the process exits, the lowest rank that has failed shows its message."""
        self._failure = message

    def disown(self) -> None:
        """For a forked child, which must not speak for its parent."""
        atexit.unregister(self._end)
        sys.excepthook = self._excepthook

    def _count_neighbours(self) -> tuple[int, int]:
        """A launcher may or may not have given each rank cores of its own."""
        host = os.uname().nodename
        cores = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else {0}
        places = self.link.gather("hosts", [host, list(cores)])
        here = [theirs for name, theirs in places if name == host]
        return len(here), sum(not cores.isdisjoint(theirs) for theirs in here)

    def _note_exception(
        self, kind: type[BaseException], problem: BaseException, trace: TracebackType | None
    ) -> None:
        self.fail("".join(traceback.format_exception(kind, problem, trace)).rstrip())

    def _interrupt(self, number: int, frame: FrameType | None) -> None:
        self._interrupted = self.link.broken = True
        raise KeyboardInterrupt

    def _end(self) -> None:
        from mpi4py import MPI

        from updown.ranks.link import Ending

        link = self.link
        if self._failure:
            ending = Ending.FAILED
        elif self._interrupted:
            ending = Ending.INTERRUPTED
        else:
            ending = Ending.FOLLOWED if link.endings else Ending.NORMAL
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        patience = math.inf if ending is Ending.NORMAL else _PATIENCE_SECONDS
        orderly = MPI.Is_finalized() or link.say_farewell(ending, patience)
        lower = (link.endings.get(rank) for rank in range(link.rank))
        if self._failure and Ending.FAILED not in lower:
            print(self._failure, file=self._stderr, flush=True)
        if not orderly:
            sys.stdout.flush()
            os._exit(1)  # The launcher ends the others when a rank leaves without MPI_Finalize.
