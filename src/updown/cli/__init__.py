"""The `updown` command: parsing and printing only."""

import io
import os
import signal
import sys
import warnings

from updown import ranks
from updown.cli import overview
from updown.errors import UpDownError

_AT_ONCE = {"-h": overview.help_text, "--help": overview.help_text, "--version": overview.version}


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
        if isinstance(problem, UpDownError | OSError):
            _fail(str(problem))
        raise


def _dispatch() -> None:
    if len(sys.argv) == 2 and sys.argv[1] in _AT_ONCE:
        print(_AT_ONCE[sys.argv[1]]())
        return
    # We use no BLAS, and its idle threads would spin on the cores that simulate.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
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
