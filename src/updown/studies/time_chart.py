"""A run over time: its phases, what limits each stretch, and how busy lanes, DRAM and links are."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from updown.observe.profile import Profile
from updown.observe.registry import PERIOD
from updown.observe.timeline import Period
from updown.studies import charts
from updown.studies.pages import LIMIT_COLORS, limit_titles

_CURVES = {
    "utilization": charts.ACCENT,
    "dram_bandwidth": LIMIT_COLORS["dram_bandwidth"],
    "network_bandwidth": LIMIT_COLORS["network"],
}
_TICKS = {"share": {"tickformat": ".3~p"}, "B/s": {"tickformat": ".3~s", "ticksuffix": "B/s"}}
_PHASE_COLORS = ("#dbe2f7", "#eef1fa")
_STRIPS_PIXELS, _CURVE_PIXELS, _GAP_PIXELS, _MARGIN_PIXELS = 56, 130, 20, 80


def time_chart(profile: Profile) -> charts.Figure | None:
    """DRAM and the network have a panel only if they are used."""
    series = profile.series
    if not series:
        return None
    names = [
        name
        for name in _CURVES
        if name == "utilization" or any(getattr(step, name) for step in series)
    ]
    height = _STRIPS_PIXELS + len(names) * (_GAP_PIXELS + _CURVE_PIXELS)
    data = [_phase_strip(profile.phases), *_limit_strips(series)]
    axes = {
        "yaxis": charts.axis(
            "",
            domain=[1 - _STRIPS_PIXELS / height, 1],
            range=[-0.5, 1.5],
            tickvals=[1, 0],
            ticktext=["Phase ", "Limit "],
            showgrid=False,
            zeroline=False,
            fixedrange=True,
        )
    }
    for number, name in enumerate(names, 2):
        bottom = (len(names) + 1 - number) * (_GAP_PIXELS + _CURVE_PIXELS)
        data.append(_curve(series, name) | {"yaxis": f"y{number}"})
        axes[f"yaxis{number}"] = charts.axis(
            PERIOD[name].title,
            domain=[bottom / height, (bottom + _CURVE_PIXELS) / height],
            rangemode="nonnegative",
            fixedrange=True,
            **_TICKS[PERIOD[name].unit],
        )
    axes["xaxis"] = charts.axis(
        PERIOD["cycles"].title,
        anchor=f"y{len(names) + 1}",
        range=[0, _end(series[-1])],
        tickformat=",",
    )
    return charts.figure(
        data,
        height + _MARGIN_PIXELS,
        barmode="overlay",
        showlegend=True,
        uniformtext={"mode": "hide", "minsize": 11},
        shapes=[_boundary(phase.start) for phase in profile.phases[1:]],
        **axes,
    )


def _end(period: Period) -> int:
    return period.start + period.cycles


def _strip(row: int, spans: Sequence[tuple[int, int]], names: list[str]) -> dict[str, Any]:
    texts = [
        f"{name}<br>cycles {start:,} to {end:,}"
        for name, (start, end) in zip(names, spans, strict=True)
    ]
    return {
        "type": "bar",
        "orientation": "h",
        "y": [row] * len(spans),
        "base": [start for start, _ in spans],
        "x": [end - start for start, end in spans],
        "width": 0.86,
        **charts.hover(texts),
    }


def _phase_strip(phases: Sequence[Period]) -> dict[str, Any]:
    spans = [(phase.start, _end(phase)) for phase in phases]
    return _strip(1, spans, [charts.label(phase.name) for phase in phases]) | {
        "text": [charts.label(phase.name, 40) for phase in phases],
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"size": 11, "color": charts.INK},
        "marker": {"color": [_PHASE_COLORS[index % 2] for index in range(len(phases))]},
        "showlegend": False,
    }


def _limit_strips(series: Sequence[Period]) -> list[dict[str, Any]]:
    stretches: dict[str, list[tuple[int, int]]] = {}
    for limit, alike in groupby(series, lambda step: step.bottleneck):
        steps = list(alike)
        stretches.setdefault(limit, []).append((steps[0].start, _end(steps[-1])))
    return [
        _strip(0, spans, [title] * len(spans))
        | {"name": title, "marker": {"color": LIMIT_COLORS[limit], "line": {"width": 0}}}
        for limit, title in limit_titles().items()
        if (spans := stretches.get(limit))
    ]


def _curve(series: Sequence[Period], name: str) -> dict[str, Any]:
    steps = [*series, series[-1]]  # The last is drawn to its end.
    return {
        "type": "scatter",
        "mode": "lines",
        "x": [*(step.start for step in series), _end(series[-1])],
        "y": [getattr(step, name) for step in steps],
        "line": {"shape": "hv", "width": 1.5, "color": _CURVES[name]},
        "fill": "tozeroy",
        "fillcolor": _CURVES[name] + "30",
        "showlegend": False,
        **charts.hover(list(map(_describe, steps))),
    }


def _describe(step: Period) -> str:
    return "<br>".join(
        f"{each.title}: {each.show(getattr(step, each.name))}" for each in PERIOD.values()
    )


def _boundary(cycle: int) -> dict[str, Any]:
    place = {"x0": cycle, "x1": cycle, "yref": "paper", "y0": 0, "y1": 1}
    return {"type": "line", "layer": "below", "line": {"color": "#c5ccd8", "width": 1}, **place}
