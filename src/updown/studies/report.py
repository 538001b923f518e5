"""A run or a sweep as one page."""

import os
from pathlib import Path

from updown.errors import InputError
from updown.machine.run import Run
from updown.studies.extra import require_report_extra
from updown.studies.pages import write_page
from updown.studies.points import Sweep
from updown.studies.run_page import describe_run
from updown.studies.sweep_page import describe_sweep


def write_report(run: Run | Sweep, path: str | os.PathLike[str], *, subject: str = "") -> None:
    """Write an HTML file that needs no other, and no network. `subject` names the input.

    A run has charts only if it was given a `profile`.
    """
    require_report_extra()
    if isinstance(run, Run):
        write_page(Path(path), "run.html", subject=subject, **describe_run(run))
    elif isinstance(run, Sweep):
        write_page(Path(path), "sweep.html", subject=subject, **describe_sweep(run))
    else:
        raise InputError(f"a report is of a Run or a Sweep, not of {type(run).__name__}")
