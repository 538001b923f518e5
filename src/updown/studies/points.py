"""What a sweep found, and its forms as JSON and CSV."""

import json
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np

from updown.errors import InputError
from updown.files import write_atomically
from updown.graphs.results import write_table
from updown.machine import notebook
from updown.machine.config import NODE_LANES, count_nodes
from updown.observe.registry import show
from updown.studies.grid import INPUT
from updown.studies.wording import point_name, spelled

JSON_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Point:
    """One run of a sweep. It has either a `run`, as `Run.to_dict` gives it, or an `error`."""

    lanes: int
    """The machine's size in lanes."""
    settings: dict[str, Any]
    """The values that this point has of what the sweep varies."""
    run: dict[str, Any] | None = None
    """The run's record, or None if it failed."""
    error: str | None = None
    """Why the run failed, or None."""
    reused: bool = False
    """Whether an earlier sweep ran it."""
    speedup: float | None = None
    """How much faster it is than its base, the first point of its series that finished."""
    ideal_speedup: float | None = None
    """Its lanes over those of its base, or None in a sweep of one size."""
    node_lanes: int = NODE_LANES

    @property
    def nodes(self) -> int:
        """The machine's size in nodes, rounded up."""
        return count_nodes(self.lanes, self.node_lanes)

    @property
    def cycles(self) -> int | None:
        """The run's simulated cycles, or None if it failed."""
        return self.run["simulated"]["cycles"] if self.run else None

    @property
    def bottleneck(self) -> str | None:
        """The name of the run's bottleneck, or None if it failed."""
        return self.run["bottleneck"]["name"] if self.run else None

    @property
    def efficiency(self) -> float | None:
        """The speed-up over the ideal speed-up."""
        return self.speedup / self.ideal_speedup if self.speedup and self.ideal_speedup else None


@dataclass(frozen=True)
class Sweep:
    """The runs of one application at several sizes and settings."""

    app: str
    """The application's name."""
    points: tuple[Point, ...]
    """One for each run."""

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        points = [
            {"nodes": each.nodes, **asdict(each), "efficiency": each.efficiency}
            for each in self.points
        ]
        return {"format": JSON_FORMAT, "app": self.app, "points": points}

    def to_frame(self) -> Any:
        """A pandas frame with a row for each point, and the columns of the CSV form."""
        return notebook.data_frame(list(map(_row, self.points)))

    def _repr_html_(self) -> str:
        rows = [
            (
                point_name(each.lanes, each.node_lanes, each.settings),
                show(each.cycles, "cycles") if each.cycles else "",
                show(each.speedup, "mean") if each.speedup else "",
                each.bottleneck or each.error,
            )
            for each in self.points
        ]
        return notebook.html_table(self.app, rows, ["Point", "Cycles", "Speed-up", "Bottleneck"])

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write JSON, or CSV with a row for each point, by the ending of the name."""
        path = Path(path)
        check_table_name(path)
        if path.suffix.lower() == ".json":
            write_atomically(path, f"{as_json(self)}\n".encode())
            return
        rows = list(map(_row, self.points))
        names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
        write_table(path, {name: _column(rows, name) for name in names})


def as_json(sweep: Sweep) -> str:
    return json.dumps(sweep.to_dict(), indent=2, default=plain)


def plain(value: Any) -> Any:
    """For what JSON cannot hold as it is."""
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def check_table_name(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".json"):
        raise InputError(f"cannot write {path}: the name of a sweep's table ends in .csv or .json")


def has_sizes(points: Sequence[Point]) -> bool:
    """Nodes of several shapes are still one size, if their number is the same."""
    nodes = {each.lanes / each.node_lanes for each in points}
    return len(nodes) > 1 and len({each.lanes for each in points}) > 1


def varied_keys(points: Sequence[Point]) -> list[str]:
    first = points[0].settings
    return [key for key in first if any(each.settings[key] != first[key] for each in points)]


def is_weak(points: Sequence[Point]) -> bool:
    """Whether each size has an input of its own."""
    pairs = {
        (each.lanes, repr(each.settings.get(INPUT)))
        for each in points
        if each.node_lanes == points[0].node_lanes
    }
    return has_sizes(points) and all(
        len(set(side)) == len(pairs) for side in zip(*pairs, strict=True)
    )


def series_keys(points: Sequence[Point]) -> list[str]:
    """The settings that tell one series from another."""
    weak = is_weak(points)
    return [key for key in varied_keys(points) if not (weak and key == INPUT)]


def series(points: Sequence[Point]) -> list[list[Point]]:
    """The points that are compared: those that differ only in size, or at one size all of them."""
    if not has_sizes(points):
        return [list(points)]
    keys = series_keys(points)
    runs = groupby(points, lambda each: [each.settings[key] for key in keys])
    return [list(alike) for _, alike in runs]


def with_speedups(points: Sequence[Point]) -> tuple[Point, ...]:
    """Each is measured against the first of its series that finished."""
    compared, scaling = [], has_sizes(points)
    for alike in series(points):
        base = None
        for point in alike:
            if point.cycles:
                base = base or point
                ideal = point.lanes / base.lanes if scaling else None
                speedup = _work_over(point, base) * (base.cycles or 0) / point.cycles
                point = replace(point, speedup=speedup, ideal_speedup=ideal)
            compared.append(point)
    return tuple(compared)


def _work_over(point: Point, base: Point) -> float:
    """Graphs are compared by their edges. Other inputs are taken to grow with the machine."""
    if point.settings.get(INPUT) == base.settings.get(INPUT):
        return 1
    edges = [((each.run or {})["graph"] or {}).get("edges") for each in (point, base)]
    return edges[0] / edges[1] if edges[0] and edges[1] else point.lanes / base.lanes


def _row(point: Point) -> dict[str, Any]:
    row: dict[str, Any] = {"nodes": point.nodes, "lanes": point.lanes}
    for key, value in point.settings.items():
        row[key] = value if type(value) in (int, float) else spelled(key, value)
    for name in ("cycles", "speedup", "ideal_speedup", "efficiency", "bottleneck", "error"):
        row[name] = getattr(point, name)
    return row | notebook.flat_row(point.run) if point.run else row


def _column(rows: list[dict[str, Any]], name: str) -> Any:
    return np.array(["" if row.get(name) is None else row[name] for row in rows], object)
