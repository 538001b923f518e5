"""Every lane's utilisation in one picture. On a large machine a cell stands for several lanes."""

from typing import Any

import numpy as np

from updown.observe.profile import LaneProfile
from updown.observe.registry import MACHINE
from updown.studies import charts

_MOST_CELLS = 16_384
_COLORS = [[0, "#eef2f8"], [0.3, "#9db8e8"], [0.65, "#3451b2"], [1, "#141c4a"]]
_UTILIZATION = MACHINE["utilization"]


def lanes_per_cell(lanes: int) -> int:
    """A power of two, so that no cell spans two nodes."""
    return 1 << ((lanes - 1) // _MOST_CELLS).bit_length()


def heat_map(profile: LaneProfile, node_lanes: int) -> charts.Figure:
    lanes, cycles = len(profile.busy_cycles), max(profile.cycles, 1)
    size = lanes_per_cell(lanes)
    firsts = np.arange(0, lanes, size)
    counts = np.minimum(size, lanes - firsts)
    means = (np.add.reduceat(profile.busy_cycles, firsts) / counts / cycles).tolist()
    peaks = (np.maximum.reduceat(profile.busy_cycles, firsts) / cycles).tolist()
    nodes = (firsts // node_lanes).tolist()
    texts = list(map(_describe, nodes, firsts.tolist(), counts.tolist(), means, peaks))
    width = min(len(firsts), 64 if len(firsts) <= 4096 else 256)
    rows = -(-len(firsts) // width)

    def grid(cells: list[Any]) -> list[list[Any]]:
        padded = cells + [None] * (rows * width - len(cells))
        return [padded[first : first + width] for first in range(0, len(padded), width)]

    def shading(shares: list[float]) -> dict[str, Any]:
        return {"z": grid([float(f"{each:.4g}") for each in shares]), "zmax": max(shares) or 1}

    cells = {
        "type": "heatmap",
        "x0": 0,
        "dx": size,
        "y0": 0,
        "dy": size * width,
        "zmin": 0,
        "colorscale": _COLORS,
        "colorbar": {
            "title": {"text": _UTILIZATION.title, "side": "right"},
            "tickformat": ".3~p",
            "thickness": 12,
            "outlinewidth": 0,
        },
        "hoverongaps": False,
        **dict.fromkeys(["xgap", "ygap"], int(width <= 64)),
        **shading(peaks),
        **charts.hover(grid(texts)),
    }
    views = {"Busiest lane": shading(peaks), "Mean": shading(means)}
    each_cell = "a lane" if size == 1 else f"the busiest of {size:,} lanes"
    return charts.figure(
        [cells],
        min(max(90 + 11 * rows, 200), 460),
        xaxis=_lane_axis("Lanes after the row's first", width, size),
        yaxis=_lane_axis("First lane of the row", rows, size * width) | {"autorange": "reversed"},
        updatemenus=[_switch(views)] if size > 1 else [],
        meta=charts.caption(f"Each cell is {each_cell}, over the whole run."),
    )


def _lane_axis(title: str, cells: int, lanes_each: int) -> dict[str, Any]:
    step = lanes_each << ((cells - 1) // 8).bit_length()
    return charts.axis(title, tick0=0, dtick=step, tickformat="d", showgrid=False, zeroline=False)


def _switch(views: dict[str, dict[str, Any]]) -> dict[str, Any]:
    buttons = [
        {"label": name, "method": "restyle", "args": [{key: [view[key]] for key in view}]}
        for name, view in views.items()
    ]
    place = {"x": 0, "xanchor": "left", "y": 1.02, "yanchor": "bottom"}
    return {"type": "buttons", "direction": "right", "buttons": buttons, **place}


def _describe(node: int, first: int, count: int, mean: float, peak: float) -> str:
    show = _UTILIZATION.show
    if count == 1:
        return f"Lane {first}, node {node}: {show(mean)}"
    return (
        f"Lanes {first} to {first + count - 1}, node {node}:"
        f" mean {show(mean)}, busiest {show(peak)}"
    )
