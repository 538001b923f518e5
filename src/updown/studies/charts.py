"""The look of every chart. A chart is the data and layout that plotly.js takes.

`export` draws the same as SVG and PDF, and knows only as much of plotly.js as our charts use.
"""

import html
import textwrap
from collections.abc import Mapping
from typing import Any

from updown.studies.wording import clipped

Figure = dict[str, Any]

INK = "#1c2533"
ACCENT = "#3451b2"
CONTRAST = "#d55e00"
RULE = "#e6e9ef"
_FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif"
_LABEL_CHARACTERS = 48


def label(text: str, most: int = 120) -> str:
    """A user's text for a chart, which would otherwise read tags and entities in it."""
    return html.escape(clipped(text, most), quote=False)


def whole_label(text: str) -> str:
    """On as many lines as it takes."""
    lines = textwrap.wrap(clipped(text), _LABEL_CHARACTERS, break_on_hyphens=False)
    return "<br>".join(map(label, lines))


def hover(texts: list[Any]) -> dict[str, Any]:
    return {"hovertext": texts, "hoverinfo": "text"}


def axis(title: str, **more: Any) -> dict[str, Any]:
    heading = {"text": title, "font": {"size": 12}, "standoff": 10}
    return {"title": heading, "gridcolor": RULE, "zerolinecolor": RULE, "automargin": True} | more


def rows_axis(labels: list[str]) -> dict[str, Any]:
    """Rows 0, 1 and so on, from the top."""
    ticks = {"tickvals": list(range(len(labels))), "ticktext": [f"{each} " for each in labels]}
    return axis("", range=[len(labels) - 0.5, -0.5], showgrid=False, zeroline=False, **ticks)


def caption(note: str, key: Mapping[str, str] | None = None) -> dict[str, Any]:
    """A layout's `meta`: what a file says under the chart, and the colours that it explains."""
    return {"note": note, "key": dict(key or {})}


def figure(data: list[dict[str, Any]], height: int, **layout: Any) -> Figure:
    common = {
        "height": height,
        "font": {"family": _FONT, "size": 12, "color": INK},
        "margin": {"l": 10, "r": 10, "t": 30, "b": 10},
        "legend": {
            "orientation": "h",
            "x": 0,
            "y": 1.01,
            "yanchor": "bottom",
            "traceorder": "normal",
        },
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left"},
    }
    return {"data": data, "layout": common | layout}
