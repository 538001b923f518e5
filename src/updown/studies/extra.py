"""The optional packages that pages, charts and traces need."""

from importlib.util import find_spec
from pathlib import Path

from updown.errors import InputError

CHART_ENDINGS = (".svg", ".pdf")
_PACKAGES = ("plotly", "jinja2", "perfetto")


def is_chart_file(report: Path | None) -> bool:
    return report is not None and report.suffix.lower() in CHART_ENDINGS


def require_report_extra(report: Path | None = None) -> None:
    """Only a report that is a file of charts needs Matplotlib."""
    packages = _PACKAGES + ("matplotlib",) * is_chart_file(report)
    if missing := [name for name in packages if find_spec(name) is None]:
        raise InputError(
            f"reports and traces need {', '.join(missing)}: run pip install {' '.join(packages)}"
        )
