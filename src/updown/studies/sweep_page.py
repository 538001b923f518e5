"""What the page of a sweep says."""

from collections.abc import Callable
from functools import partial
from typing import Any

from updown.observe import registry
from updown.observe.registry import Statistic
from updown.studies import answers, pages
from updown.studies.grid import INPUT, MACHINE_SETTINGS, MOST_POINTS
from updown.studies.pages import Column
from updown.studies.points import Point, Sweep, has_sizes, is_weak, varied_keys
from updown.studies.sweep_charts import sweep_charts
from updown.studies.wording import counted, point_name

_Columns = dict[Column, Callable[[Point], Any]]

_SPEEDUP = Statistic("speedup", "Speed-up", "mean", "Over the first point that it is compared with")
_SCALING = (
    Statistic("ideal_speedup", "Ideal", "mean", "Its lanes over that point's"),
    Statistic("efficiency", "Efficiency", "share", "The speed-up over the ideal"),
)


def describe_sweep(sweep: Sweep) -> dict[str, Any]:
    points, keys = sweep.points, varied_keys(sweep.points)
    finished = [each for each in points if each.run]
    runs = [each.run for each in points if each.run]
    machine = runs[0]["machine"] if runs else {}
    fixed = {key: machine[key] for key in MACHINE_SETTINGS if key in machine} | points[0].settings

    def name(point: Point) -> str:
        return point_name(point.lanes, point.node_lanes, {key: point.settings[key] for key in keys})

    naming: _Columns = {Column("Point", kind="name"): name}
    limits: _Columns = {
        Column("Limit", kind="limit"): lambda each: each.bottleneck or "failed",
        Column("Time by limit", kind="limits"): _limit_shares,
    }
    sentences: _Columns = {Column("Why", kind="text"): _sentence}
    return {
        "app": sweep.app,
        "count": counted(len(points), "point"),
        "graph": runs[0]["graph"] if runs and INPUT not in keys else None,
        "checked": all(run["checked"] for run in runs),
        "scaling": has_sizes(points),
        "weak": is_weak(points),
        "by_rate": is_weak(points) or (INPUT in keys and not has_sizes(points)),
        "failed": len(points) - len(finished),
        "limits": [key for key in registry.LIMITS if any(p.bottleneck == key for p in points)],
        "points": pages.listing(points, naming | point_figures(sweep) | limits, MOST_POINTS),
        "reasons": pages.listing(points, naming | sentences, MOST_POINTS),
        "answers": pages.listing(finished, naming | _answer_columns(runs), MOST_POINTS),
        "settings": pages.settings({key: fixed[key] for key in fixed if key not in keys}),
        "charts": sweep_charts(points),
    }


def point_figures(sweep: Sweep) -> _Columns:
    """The columns that the page and the terminal share."""
    compared = (_SPEEDUP, *_SCALING) if has_sizes(sweep.points) else (_SPEEDUP,)
    simulated = [registry.MACHINE[name] for name in ("cycles", "seconds", "utilization")]
    return {
        Column(each.title, each.description): partial(_figure, each)
        for each in (*simulated, *compared)
    }


def _figure(statistic: Statistic, point: Point) -> str:
    if statistic.name not in registry.MACHINE:
        return statistic.show(getattr(point, statistic.name))
    return statistic.show(point.run["simulated"][statistic.name] if point.run else None)


def _limit_shares(point: Point) -> dict[str, float]:
    return pages.limit_shares(point.run["simulated"]) if point.run else {}


def _sentence(point: Point) -> str:
    return str(point.run["bottleneck"]["sentence"] if point.run else point.error)


def _answer_columns(runs: list[dict[str, Any]]) -> _Columns:
    def cell(key: str, point: Point) -> str:
        result = point.run["result"] if point.run else {}
        return answers.scalar(result[key], key, result) if key in result else ""

    items = [item for run in runs for item in run["result"].items()]
    nested = {key for key, value in items if not answers.is_scalar(value)}
    return {Column(answers.title(key)): partial(cell, key) for key, _ in items if key not in nested}
