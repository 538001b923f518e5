"""A sweep's speed-up against the ideal, its time and its efficiency.

A point has the colour of its bottleneck.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from itertools import cycle
from typing import Any

from updown.observe.registry import MACHINE, show
from updown.studies import charts
from updown.studies.pages import LIMIT_COLORS, limit_titles
from updown.studies.points import Point, has_sizes, series, series_keys
from updown.studies.wording import assignments, point_name

_LINE_COLORS = (charts.ACCENT, charts.CONTRAST, charts.INK, "#8e44ad", "#56b4e9", "#8c6d31")
_SYMBOLS = ("circle", "square", "diamond", "triangle-up", "cross")
_SECONDS = MACHINE["seconds"]
_HEIGHT, _LEGEND_ROW_PIXELS, _MOST_LEGEND_ROWS = 400, 19, 10
_BAR_PIXELS, _MOST_BARS_PIXELS = 30, 3000


def sweep_charts(points: Sequence[Point]) -> dict[str, charts.Figure]:
    keys = series_keys(points)
    finished = [each for each in points if each.speedup]
    if not finished:
        return {}
    if not has_sizes(points):
        return {"speedup": _bars(finished, keys)}
    lines = [kept for alike in series(points) if (kept := [each for each in alike if each.speedup])]
    unit = points[0].node_lanes
    unit = 1 if any(each.lanes % unit or each.node_lanes != unit for each in points) else unit
    speedups = [*_ideals(lines, unit), *_curves(lines, keys, unit, lambda each: each.speedup)]
    times = _curves(lines, keys, unit, _seconds)
    efficiencies = _curves(lines, keys, unit, lambda each: each.efficiency)
    shares = charts.axis("Efficiency", rangemode="tozero", tickformat=".0%")
    sizes = sorted({each.lanes // unit for each in points})
    across = charts.axis(
        "Lanes" if unit == 1 else "Nodes", type="log", tickvals=sizes, tickformat=","
    )
    rows = sum(1 + _name(line[0], keys).count("<br>") for line in lines)
    height = _HEIGHT + _LEGEND_ROW_PIXELS * min(rows, _MOST_LEGEND_ROWS)
    layout = {"xaxis": across, "showlegend": True, "meta": _color_key(finished)}
    return {
        "speedup": charts.figure(
            speedups, height, yaxis=_log_axis("Speed-up", "mean", speedups), **layout
        ),
        "time": charts.figure(
            times, height, yaxis=_log_axis(_SECONDS.title, _SECONDS.unit, times), **layout
        ),
        "efficiency": charts.figure(efficiencies, height, yaxis=shares, **layout),
    }


def _color_key(points: list[Point]) -> dict[str, Any]:
    met = {each.bottleneck for each in points}
    key = {title: LIMIT_COLORS[limit] for limit, title in limit_titles().items() if limit in met}
    return charts.caption("A point's colour is its bottleneck:", key)


def _log_axis(title: str, unit: str, curves: list[dict[str, Any]]) -> dict[str, Any]:
    """It runs from one round number to another."""
    values = [value for curve in curves for value in curve["y"]]
    low, high = min(values), max(values)
    steps = (1,) if high > 1000 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 4, 5, 7)
    rounds = [float(f"{step}e{power}") for power in range(-12, 13) for step in steps]
    ticks = rounds[bisect_right(rounds, low) - 1 : bisect_left(rounds, high) + 1]
    ends = math.log10(ticks[0]), math.log10(ticks[-1])
    margin = 0.04 * (ends[1] - ends[0]) or 0.1
    return charts.axis(
        title,
        type="log",
        range=[ends[0] - margin, ends[1] + margin],
        tickvals=ticks,
        ticktext=[f"{show(tick, unit)} " for tick in ticks],
    )


def _seconds(point: Point) -> float | None:
    return point.run["simulated"]["seconds"] if point.run else None


def _name(point: Point, keys: list[str]) -> str:
    names = assignments({key: point.settings[key] for key in keys})
    return charts.whole_label(", ".join(names)) or "Simulated"


def _marks(points: list[Point]) -> tuple[list[str], dict[str, Any]]:
    """Their colours, and what is said of each under the pointer."""
    texts = [
        f"{charts.whole_label(point_name(each.lanes, each.node_lanes, each.settings))}"
        f"<br>{_SECONDS.show(_seconds(each))}, speed-up {show(each.speedup or 0, 'mean')}"
        f"<br>Limit: {limit_titles()[str(each.bottleneck)]}"
        for each in points
    ]
    return [LIMIT_COLORS[str(each.bottleneck)] for each in points], charts.hover(texts)


def _curves(
    lines: list[list[Point]], keys: list[str], unit: int, value: Callable[[Point], float | None]
) -> list[dict[str, Any]]:
    curves = []
    for line, color, symbol in zip(lines, cycle(_LINE_COLORS), cycle(_SYMBOLS)):
        name, (fills, hover) = _name(line[0], keys), _marks(line)
        sizes = [each.lanes // unit for each in line]
        both = {"type": "scatter", "x": sizes, "y": list(map(value, line)), "legendgroup": name}
        stroke = {"mode": "lines", "name": name, "line": {"color": color}, "hoverinfo": "skip"}
        marker = {"color": fills, "symbol": symbol, "size": 12}
        # Apart from the line, or the legend would show the first point's bottleneck.
        marks = {"mode": "markers", "marker": marker, "showlegend": False, **hover}
        curves += [both | stroke, both | marks]
    return curves


def _ideals(lines: list[list[Point]], unit: int) -> list[dict[str, Any]]:
    """One will do for all, unless some series lost their smallest points."""
    largest = max(line[-1].lanes for line in lines)
    return [
        {
            "type": "scatter",
            "mode": "lines",
            "name": "Ideal",
            "x": [base // unit, largest // unit],
            "y": [1, largest / base],
            "line": {"color": "#9aa3b2", "width": 1.5, "dash": "dash"},
            "hoverinfo": "skip",
            "showlegend": not index,
        }
        for index, base in enumerate(sorted({line[0].lanes for line in lines}))
    ]


def _bars(points: list[Point], keys: list[str]) -> charts.Figure:
    fills, hover = _marks(points)
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [each.speedup for each in points],
        "y": list(range(len(points))),
        "text": [show(each.speedup or 0, "mean") for each in points],
        "textposition": "outside",
        "cliponaxis": False,
        "marker": {"color": fills},
        **hover,
    }
    names = [_name(each, keys) for each in points]
    bar_pixels = _BAR_PIXELS + _LEGEND_ROW_PIXELS * max(name.count("<br>") for name in names)
    return charts.figure(
        [bars],
        min(100 + bar_pixels * len(points), _MOST_BARS_PIXELS),
        xaxis=charts.axis("Speed-up"),
        yaxis=charts.rows_axis(names),
        meta=_color_key(points),
    )
