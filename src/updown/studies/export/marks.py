"""Each kind of trace that our figures use, as marks on a panel."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import NDArray

from updown.studies import charts
from updown.studies.export.axes import tick_formatter
from updown.studies.export.lettering import Lettering

Trace = Mapping[str, Any]

POINTS_PER_PIXEL = 0.75
_SYMBOLS = {"circle": "o", "square": "s", "diamond": "D", "triangle-up": "^", "cross": "P"}
_DASHES = {None: "solid", "dash": "dashed"}
_MARK_POINTS_PER_PIXEL = 0.55  # A mark on a page is also a target for the pointer.
_COLOR_BAR = (1.02, 0, 0.02, 1)


def draw_trace(panel: Axes, trace: Trace, letter: Lettering) -> Artist | None:
    """Returns what stands for the trace in a legend."""
    return _KINDS[trace["type"], trace.get("orientation")](panel, trace, letter)


def _numbers(values: Any) -> NDArray[np.float64]:
    """None becomes NaN, which is a gap."""
    return np.array(values, float)


def _scatter(panel: Axes, trace: Trace, letter: Lettering) -> Artist:
    x, y = _numbers(trace["x"]), _numbers(trace["y"])
    line, marker = trace.get("line", {}), trace.get("marker", {})
    color, steps = line.get("color", charts.ACCENT), line.get("shape") == "hv"
    if trace.get("fill") == "toself":
        return panel.fill(x, y, color=trace["fillcolor"], linewidth=0)[0]
    if trace.get("fill") == "tozeroy":
        panel.fill_between(x, y, step="post" if steps else None, color=trace["fillcolor"], lw=0)
    stroke: dict[str, Any] = {
        "color": color,
        "linestyle": _DASHES[line.get("dash")] if "lines" in trace["mode"] else "none",
        "linewidth": line.get("width", 2) * POINTS_PER_PIXEL,
        "alpha": trace.get("opacity"),
    }
    sample = Line2D([], [], **stroke)
    if "lines" in trace["mode"]:
        panel.plot(x, y, drawstyle="steps-post" if steps else "default", **stroke)
    if "markers" in trace["mode"]:
        symbol, edge = marker.get("symbol", "circle"), marker.get("color", color)
        shape = _SYMBOLS[symbol.removesuffix("-open")]
        face = "none" if symbol.endswith("-open") else edge
        areas = (_numbers(marker.get("size", 7)) * _MARK_POINTS_PER_PIXEL) ** 2
        paint = {"facecolors": face, "edgecolors": edge, "alpha": stroke["alpha"]}
        panel.scatter(x, y, areas, marker=shape, linewidths=0.8, zorder=3, **paint)
        if isinstance(edge, str):
            sample.set(marker=shape, markersize=5, markerfacecolor=face, markeredgecolor=edge)
    return sample


def _bars(panel: Axes, trace: Trace, letter: Lettering) -> Artist:
    lengths, color = _numbers(trace["x"]), trace["marker"]["color"]
    starts = np.broadcast_to(_numbers(trace.get("base", 0)), lengths.shape)
    bars = panel.barh(trace["y"], lengths, trace.get("width", 0.8), starts, color=color, lw=0)
    for bar, text in zip(bars, trace.get("text", ()), strict=False):
        if trace["textposition"] == "inside":
            panel.annotate(letter(text), (0.5, 0.5), xycoords=bar, ha="center", va="center")
        else:
            beside: dict[str, Any] = {"xytext": (3, 0), "textcoords": "offset points"}
            panel.annotate(letter(text), (1, 0.5), xycoords=bar, va="center", **beside)
    return Patch(facecolor=color if isinstance(color, str) else charts.ACCENT)


def drop_texts_that_overflow(panel: Axes) -> None:
    """A bar's width is known only once the axes have their ranges."""
    for text in list(panel.texts):
        bar = text.xycoords  # type: ignore[attr-defined]
        is_inside = text.get_horizontalalignment() == "center"
        if is_inside and text.get_window_extent().width > bar.get_window_extent().width:
            text.remove()


def _heat_map(panel: Axes, trace: Trace, letter: Lettering) -> None:
    cells, bar = _numbers(trace["z"]), trace["colorbar"]
    y, x = (
        trace[f"{name}0"] + trace[f"d{name}"] * (np.arange(count + 1) - 0.5)
        for name, count in zip("yx", cells.shape, strict=True)
    )
    mesh = panel.pcolormesh(
        x,
        y,
        cells,
        cmap=LinearSegmentedColormap.from_list("cells", list(map(tuple, trace["colorscale"]))),
        vmin=trace["zmin"],
        vmax=trace["zmax"],
        edgecolors="white" if trace["xgap"] else "face",  # Viewers show seams between bare cells.
        linewidth=0.3,
    )
    scale = panel.figure.colorbar(
        mesh, panel.inset_axes(_COLOR_BAR), label=letter(bar["title"]["text"])
    )
    scale.formatter = tick_formatter(bar)
    scale.ax.spines[:].set_visible(False)
    assert scale.solids
    scale.solids.set(rasterized=False, edgecolor="face")


_KINDS: dict[tuple[str, str | None], Callable[[Axes, Trace, Lettering], Artist | None]] = {
    ("scatter", None): _scatter,
    ("bar", "h"): _bars,
    ("heatmap", None): _heat_map,
}
