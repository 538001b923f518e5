"""Charts on a sheet, one under another: their panels, legends and notes.

The plots have a fixed size, and the file grows around their labels, however long those are.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure as Sheet
from matplotlib.legend import Legend
from matplotlib.patches import Patch
from matplotlib.transforms import Bbox, ScaledTranslation

from updown.studies import charts
from updown.studies.export.axes import finish_axis
from updown.studies.export.lettering import Lettering
from updown.studies.export.marks import POINTS_PER_PIXEL, draw_trace, drop_texts_that_overflow

_PLOT_INCHES, _GAP_INCHES, _UNDER_AXIS_INCHES, _TEXT_LINE_INCHES = 5.2, 0.35, 0.5, 0.15
_INCHES_PER_PIXEL, _MARGIN_PIXELS = 0.0085, 80
_LEGEND_CHARACTERS, _SAMPLE_CHARACTERS = 90, 7


def draw_sheet(figures: Mapping[str, charts.Figure], letter: Lettering) -> Sheet:
    """The sheet is one inch square, so that places are in inches. Saving fits it to its marks."""
    sheet, top = Sheet(figsize=(1, 1)), 0.0
    for name, figure in figures.items():
        panels = _draw_chart(sheet, figure, letter)
        for number, panel in enumerate(panels):
            panel.set_gid(f"{name}-{number + 1}")
        boxes = [box for panel in panels if (box := panel.get_tightbbox())]
        extent = Bbox.union(boxes).transformed(sheet.transFigure.inverted())
        for panel in panels:
            panel.set_position(panel.get_position().translated(0, top - extent.y1))
        top -= extent.height + _GAP_INCHES
    return sheet


def _draw_chart(sheet: Sheet, figure: charts.Figure, letter: Lettering) -> list[Axes]:
    layout = figure["layout"]
    if layout.get("barmode", "overlay") != "overlay":
        raise NotImplementedError("give each bar its own y and base, and the barmode overlay")
    panels = _add_panels(sheet, layout)
    entries = []
    for trace in figure["data"]:
        sample = draw_trace(panels["yaxis" + trace.get("yaxis", "y")[1:]], trace, letter)
        if sample and layout.get("showlegend") and trace.get("showlegend", True):
            entries.append((sample, letter(trace["name"])))
    stack = list(panels.values())
    for key, panel in panels.items():
        finish_axis(panel, "x", layout["xaxis"], letter)
        finish_axis(panel, "y", layout[key], letter)
        for shape in layout.get("shapes", ()):
            width = shape["line"]["width"] * POINTS_PER_PIXEL
            panel.axvline(shape["x0"], color=shape["line"]["color"], linewidth=width, zorder=0.6)
        if panel is not stack[-1]:
            panel.set_xlabel("")
            panel.tick_params(bottom=False, labelbottom=False)
        drop_texts_that_overflow(panel)
    sheet.align_ylabels(stack)
    if entries:
        _add_legend(stack[0], entries, loc="lower left", bbox_to_anchor=(0, 1))
    if meta := layout.get("meta"):
        _add_note(stack[-1], meta, letter)
    return stack


def _add_panels(sheet: Sheet, layout: Mapping[str, Any]) -> dict[str, Axes]:
    """One for each y axis, from the top. A page may skip labels that collide, but a file grows."""
    labels = layout["yaxis"].get("ticktext", [""])
    lines = len(labels) * (1 + max(label.count("<br>") for label in labels))
    height = max((layout["height"] - _MARGIN_PIXELS) * _INCHES_PER_PIXEL, lines * _TEXT_LINE_INCHES)
    panels: dict[str, Axes] = {}
    for key in (each for each in layout if each.startswith("yaxis")):
        low, high = layout[key].get("domain", (0, 1))
        panels[key] = sheet.add_axes(
            (0, low * height, _PLOT_INCHES, (high - low) * height),
            sharex=panels.get("yaxis"),
            xscale=layout["xaxis"].get("type", "linear"),
            yscale=layout[key].get("type", "linear"),
        )
    return panels


def _add_note(panel: Axes, meta: Mapping[str, Any], letter: Lettering) -> None:
    key = [(Patch(facecolor=color), letter(name)) for name, color in meta["key"].items()]
    down = ScaledTranslation(0, -_UNDER_AXIS_INCHES, panel.figure.dpi_scale_trans)
    place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "alignment": "left"}
    _add_legend(
        panel, key, title=letter(meta["note"]), bbox_transform=panel.transAxes + down, **place
    )


def _add_legend(panel: Axes, entries: Sequence[tuple[Artist, str]], **place: Any) -> None:
    samples, names = [sample for sample, _ in entries], [name for _, name in entries]
    widths = [_SAMPLE_CHARACTERS + max(map(len, name.split("\n"))) for name in names]
    in_one_row = sum(widths) <= _LEGEND_CHARACTERS
    columns = len(names) if in_one_row else _LEGEND_CHARACTERS // max(widths)
    legend = Legend(panel, samples, names, ncols=max(columns, 1), **place)
    panel.add_artist(legend).set_clip_on(False)
