"""What the page of a comparison says, and its charts."""

from collections.abc import Callable
from typing import Any

from updown.studies import charts, pages
from updown.studies.comparison import tables
from updown.studies.comparison.comparing import amounts
from updown.studies.comparison.lines import path_parts
from updown.studies.comparison.reading import Record
from updown.studies.comparison.record import Comparison

_MOST_ROWS, _MOST_PHASES_DRAWN, _MOST_CHANGES_DRAWN = 300, 24, 10
_ROW_PIXELS, _FRAME_PIXELS, _LABEL_CHARACTERS = 34, 100, 44
_BAR_WIDTH = 0.38


def describe_comparison(comparison: Comparison) -> dict[str, Any]:
    record = comparison.to_dict()
    names = [_run_name(record, side) for side in "ab"]
    phases, events, lines = record["phases"] or [], record["events"], record["lines"]
    figures = {
        "limits": _limits(record, names),
        "phases": _paired(phases, _MOST_PHASES_DRAWN, "cycles", tables.row_name, names),
        **{
            part: _paired(tables.changed(rows), _MOST_CHANGES_DRAWN, "busy_cycles", label, names)
            for part, rows, label in [
                ("events", events, tables.row_name),
                ("lines", lines, tables.line_place),
            ]
        },
    }
    return {
        "record": record,
        "app": " and ".join(dict.fromkeys(record[side]["app"] for side in "ab")),
        "facts": tables.summary(record),
        "sections": tables.sections(record, _MOST_ROWS, every_total=True),
        "charts": {name: figure for name, figure in figures.items() if figure},
    }


def _run_name(record: Record, side: str) -> str:
    file = record[side]["file"]
    name = f"{side.upper()}: {path_parts(file)[-1]}" if file else side.upper()
    return charts.label(name, _LABEL_CHARACTERS)


def _cycles_axis(title: str) -> dict[str, Any]:
    return charts.axis(title, tickformat=",", rangemode="tozero")


def _bars(name: str, color: str, lengths: list[int], rows: list[float], **more: Any) -> Record:
    shape = {"type": "bar", "orientation": "h", "x": lengths, "y": rows}
    hover = charts.hover([f"{name}: {each:,} cycles" for each in lengths])
    return {**shape, "name": name, "marker": {"color": color}, **hover, **more}


def _limits(record: Record, names: list[str]) -> charts.Figure:
    """A bar for each run, divided by limit if the records say how."""
    data, starts = [], [0, 0]
    for row in tables.limits_met(record):
        title, color = pages.limit_titles()[row["name"]], pages.LIMIT_COLORS[row["name"]]
        data.append(_bars(title, color, [row["a"], row["b"]], [0, 1], base=starts, width=0.6))
        starts = [starts[0] + row["a"], starts[1] + row["b"]]
    totals = [record[side]["cycles"] for side in "ab"]
    return charts.figure(
        data or [_bars("In all", charts.ACCENT, totals, [0, 1], width=0.6)],
        _FRAME_PIXELS + 3 * _ROW_PIXELS,
        barmode="overlay",
        showlegend=bool(data),
        xaxis=_cycles_axis("Cycles"),
        yaxis=charts.rows_axis(names),
    )


def _paired(
    rows: list[Record], most: int, key: str, label: Callable[[Record], str], names: list[str]
) -> charts.Figure | None:
    """A's bar above B's, for each of the first rows."""
    if not (shown := rows[:most]):
        return None
    data = [
        _bars(
            names[side],
            color,
            [amounts(row, key)[side] for row in shown],
            [index + (side - 0.5) * _BAR_WIDTH for index in range(len(shown))],
            width=_BAR_WIDTH,
        )
        for side, color in enumerate([charts.ACCENT, charts.CONTRAST])
    ]
    title = key.replace("_", " ").capitalize()
    which = (
        f"first {most} of {len(rows):,} phases"
        if key == "cycles"
        else f"{most} largest of {len(rows):,} changes"
    )
    return charts.figure(
        data,
        _FRAME_PIXELS + _ROW_PIXELS * len(shown),
        barmode="overlay",
        showlegend=True,
        xaxis=_cycles_axis(title),
        yaxis=charts.rows_axis([charts.label(label(row), _LABEL_CHARACTERS) for row in shown]),
        meta=charts.caption(f"The {which}.") if len(rows) > most else None,
    )
