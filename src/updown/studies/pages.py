"""What every page shares: its tables, and how it becomes one file that needs no network."""

import base64
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import updown
from updown.errors import InputError
from updown.files import write_atomically
from updown.observe import registry
from updown.observe.registry import Statistic
from updown.studies.extra import is_chart_file
from updown.studies.wording import clipped, spelled

_TEMPLATES = Path(__file__).with_name("templates")

LIMIT_COLORS = {
    "compute": "#009e73",
    "imbalance": "#e69f00",
    "dram_bandwidth": "#0072b2",
    "network": "#cc79a7",
    "latency": "#8793a3",
    "idle": "#e3e7ed",
}


@dataclass(frozen=True)
class Column:
    title: str
    description: str = ""
    kind: str = "figure"  # Or name, text, code, bar, limit or limits; see parts.html.


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    rows: list[list[Any]]
    more: int = 0  # The rows that are left out.


def listing(
    subjects: Sequence[Any], columns: Mapping[Column, Callable[[Any], Any]], most: int
) -> Table:
    rows = [[cell(subject) for cell in columns.values()] for subject in subjects[:most]]
    return Table(list(columns), rows, len(subjects) - len(rows))


def figures(scope: Mapping[str, Statistic]) -> dict[Column, Callable[[Any], Any]]:
    """A column for each statistic of the scope."""

    def column(each: Statistic) -> tuple[Column, Callable[[Any], Any]]:
        if each.unit == "share":
            return Column(each.title, each.description, "bar"), lambda row: getattr(row, each.name)
        return Column(each.title, each.description), lambda row: each.show(getattr(row, each.name))

    return dict(map(column, scope.values()))


def facts(scope: dict[str, Statistic], subject: object) -> dict[str, tuple[Statistic, str]]:
    """Each statistic that the subject has, and its value as a person reads it."""
    return {
        name: (scope[name], scope[name].show(value))
        for name, value in registry.values(scope, subject).items()
        if value is not None
    }


def settings(values: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [(key, spelled(key, value)) for key, value in values.items()]


def write_page(
    path: Path, template: str, why_no_charts: str = "nothing finished", **content: Any
) -> None:
    """An SVG or PDF file gets the page's charts alone."""
    if not is_chart_file(path):
        _write_html(path, template, content)
    elif drawn := {name: figure for name, figure in content["charts"].items() if figure}:
        from updown.studies.export.writing import write_charts

        write_charts(path, drawn)
    else:
        raise InputError(f"cannot write {path}: there are no charts, since {why_no_charts}")


def _write_html(path: Path, template: str, content: dict[str, Any]) -> None:
    import jinja2
    from plotly.offline import get_plotlyjs

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"clipped": clipped, "show": registry.show}
    environment.globals |= {"limit_titles": limit_titles(), "limit_colors": LIMIT_COLORS}
    scripts = [get_plotlyjs()] if content["charts"] else []
    scripts.append((_TEMPLATES / "draw.js").read_text(encoding="utf-8"))
    page = environment.get_template(template).render(
        **content, scripts=scripts, policy=_policy(scripts), version=updown.__version__
    )
    write_atomically(path, page.encode(errors="backslashreplace"))


def limit_titles() -> dict[str, str]:
    titles = {name: title.removeprefix("the ") for name, (title, _) in registry.LIMITS.items()}
    return titles | {"idle": "idle"}


def limit_shares(simulated: Mapping[str, Any]) -> dict[str, float]:
    """The share of a run's time under each limit that it meets."""
    cycles = {name: simulated[counter] for name, (_, counter) in registry.LIMITS.items()}
    return {name: count / sum(cycles.values()) for name, count in cycles.items() if count}


def _policy(scripts: Iterable[str]) -> str:
    """The browser is told to fetch nothing, and to run no script but these."""
    digests = (base64.b64encode(hashlib.sha256(each.encode()).digest()) for each in scripts)
    allowed = " ".join(f"'sha256-{digest.decode()}'" for digest in digests)
    return (
        f"default-src 'none'; script-src {allowed}; style-src 'unsafe-inline'; img-src data: blob:"
    )
