"""The `updown` command: parsing and printing only."""

import errno
import io
import os
import signal
import sys
import warnings

from updown import ranks
from updown.cli import overview
from updown.errors import UpDownError

_AT_ONCE = {"-h": overview.help_text, "--help": overview.help_text, "--version": overview.version}
_SIMULATING = {"run", "exec", "sweep", "reproduce"}
_OUTPUT_FAILURES = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF, errno.EIO)


def main() -> None:
    interrupts = _count_interrupts()
    try:
        try:
            _dispatch()
        finally:
            _flush_output()
    except (KeyboardInterrupt, Exception) as problem:
        if interrupts or isinstance(problem, KeyboardInterrupt):
            sys.exit(128 + signal.SIGINT)
        if isinstance(problem, BrokenPipeError):
            sys.exit(1)  # The reader has gone. Typer ends so too.
        if isinstance(problem, MemoryError):
            _fail("the host ran out of memory")
        if isinstance(problem, UpDownError):
            _fail(str(problem))
        if isinstance(problem, OSError):
            _fail(_explained(problem))
        raise


def _explained(problem: OSError) -> str:
    """Whatever writes a file explains its own failures, so one without a name is of the output."""
    if problem.filename is None and problem.errno in _OUTPUT_FAILURES:
        return f"cannot write to standard output: {problem.strerror}"
    cause = problem.strerror or str(problem)
    return cause if problem.filename is None else f"cannot use {problem.filename}: {cause}"


def _dispatch() -> None:
    # We use no BLAS, and its idle threads would spin on the cores that simulate.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # These join first, so that the ranks share the work on the input, and show one message.
    if _SIMULATING.intersection(sys.argv[1:2]) and _AT_ONCE.keys().isdisjoint(sys.argv):
        ranks.join()
    else:
        ranks.keep_own_output()
    if len(sys.argv) == 2 and sys.argv[1] in _AT_ONCE:
        print(_AT_ONCE[sys.argv[1]]())
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    warnings.showwarning = _show_warning
    from updown.cli.commands import app

    app(prog_name="updown")


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    """The compiler's warnings name their own place and kind."""
    named = "warning: " in str(message).partition("\n")[0]
    print(message if named else f"warning: {message}", file=sys.stderr)


def _count_interrupts() -> list[int]:
    """A list that each Ctrl-C adds to, since one during an import may surface as another error."""
    seen: list[int] = []

    def interrupt(number: int, _: object) -> None:
        seen.append(number)
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    return seen


def _flush_output() -> None:
    """Here a failure can be handled, and at Python's exit it cannot."""
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python will try again.
        raise


def _fail(message: str) -> None:
    # Messages about a program name their own place and kind.
    headline = message.partition("\n")[0]
    named = "error: " in headline or "fault: " in headline
    message = message if named else f"error: {message}"
    if ranks.job:
        ranks.job.fail(message)
    else:
        print(message, file=sys.stderr)
    sys.exit(1)
