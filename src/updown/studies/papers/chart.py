"""Our figures against the published ones, as charts.

The rows have several units, so a point's height is the ratio of the two.
"""

from collections.abc import Iterable
from statistics import geometric_mean

from updown.studies import charts
from updown.studies.papers.claims import OTHER_INPUT, SAME_INPUT, Row
from updown.studies.papers.record import Reproduction

_MARGIN = 1.5


def agreement_charts(done: Reproduction) -> dict[str, charts.Figure]:
    alike, others = (
        [row for row in done.rows if row.claim.tolerance.kind == kind]
        for kind in ("like for like", "stand-in")
    )
    controls = ((row, row.control.value) for row in alike if row.control)
    upper = [
        _points("Like for like", ((row, row.ours) for row in alike), charts.ACCENT, "circle"),
        _points("Their controls", controls, charts.CONTRAST, "diamond-open"),
    ]
    lower = [_points("Stand-ins", ((row, row.ours) for row in others), charts.INK, "square-open")]
    return {
        "alike": _chart(upper, SAME_INPUT.factor, "linear", 400),
        "stand-ins": _chart(lower, OTHER_INPUT.factor, "log", 280),
    }


def _points(
    name: str, found: Iterable[tuple[Row, float | None]], color: str, symbol: str
) -> charts.Figure:
    pairs = [(geometric_mean(row.claim.span), value) for row, value in found if value]
    x, y = [published for published, _ in pairs], [value / published for published, value in pairs]
    marker = {"color": color, "symbol": symbol, "size": 6}
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}


def _chart(series: list[charts.Figure], factor: float, scale: str, height: int) -> charts.Figure:
    across = [x for each in series for x in each["x"]] or [1.0]
    left, right = min(across) / _MARGIN, max(across) * _MARGIN
    band = {
        "type": "scatter",
        "mode": "lines",
        "name": f"Within a factor of {factor}",
        "x": [left, right, right, left],
        "y": [1 / factor, 1 / factor, factor, factor],
        "fill": "toself",
        "fillcolor": "#d5ecd9",
    }
    return charts.figure(
        [band, *(each for each in series if each["x"])],
        height,
        showlegend=True,
        xaxis=charts.axis("The published figure, in its own unit", type="log"),
        yaxis=charts.axis("Ours over the published", type=scale),
    )
