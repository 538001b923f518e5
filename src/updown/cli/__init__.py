"""The `updown` command: parsing and printing only."""

import io
import os
import sys

from updown import ranks
from updown.cli import overview
from updown.errors import UpDownError

_AT_ONCE = {"-h": overview.help_text, "--help": overview.help_text, "--version": overview.version}


def main() -> None:
    if len(sys.argv) == 2 and sys.argv[1] in _AT_ONCE:
        print(_AT_ONCE[sys.argv[1]]())
        return
    # We use no BLAS, and its idle threads would spin on the cores that simulate.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    from updown.cli.commands import app

    try:
        app(prog_name="updown")
    except UpDownError as problem:
        _fail(str(problem))
    except MemoryError:
        _fail("the host ran out of memory")
    except OSError as problem:
        _fail(str(problem))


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
