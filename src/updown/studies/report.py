"""A run, a sweep or a comparison as one page, or as its charts."""

import os
from pathlib import Path

from updown.errors import InputError
from updown.machine.run import Run
from updown.studies.comparison.page import describe_comparison
from updown.studies.comparison.record import Comparison
from updown.studies.extra import require_report_extra
from updown.studies.pages import write_page
from updown.studies.points import Sweep
from updown.studies.run_page import describe_run
from updown.studies.sweep_page import describe_sweep

_NO_PROFILE = 'the run has no profile; give it profile="events"'


def write_report(
    run: Run | Sweep | Comparison, path: str | os.PathLike[str], *, subject: str = ""
) -> None:
    """Write an HTML file that needs no other, and no network. `subject` names the input.

    A name that ends in .svg or .pdf gets the charts alone. A run has charts only if it was given
    a `profile`.
    """
    path = Path(path)
    require_report_extra(path)
    if isinstance(run, Run):
        write_page(path, "run.html", _NO_PROFILE, subject=subject, **describe_run(run))
    elif isinstance(run, Sweep):
        write_page(path, "sweep.html", subject=subject, **describe_sweep(run))
    elif isinstance(run, Comparison):
        write_page(path, "comparison.html", subject=subject, **describe_comparison(run))
    else:
        raise InputError(
            f"a report is of a Run, a Sweep or a Comparison, not of {type(run).__name__}"
        )
