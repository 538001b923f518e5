"""The optional packages that pages and traces need."""

from importlib.util import find_spec

from updown.errors import InputError

_PACKAGES = ("plotly", "jinja2", "perfetto")


def require_report_extra() -> None:
    if missing := [name for name in _PACKAGES if find_spec(name) is None]:
        raise InputError(
            f"reports and traces need {', '.join(missing)}: run pip install {' '.join(_PACKAGES)}"
        )
