"""Our figures against the published ones, as a chart."""

from updown.studies import charts
from updown.studies.papers.claims import Row
from updown.studies.papers.record import Reproduction

_BAND, _GREY = 1.25, "#8a93a3"
_MARGIN = 1.5


def _published(row: Row) -> float:
    low, high = row.claim.span
    return float((low * high) ** 0.5)


def _points(name: str, pairs: list[tuple[float, float]], color: str, symbol: str) -> charts.Figure:
    marker = {"color": color, "symbol": symbol, "size": 6}
    x, y = [x for x, _ in pairs], [y for _, y in pairs]
    return {"type": "scatter", "mode": "markers", "name": name, "x": x, "y": y, "marker": marker}


def agreement_chart(done: Reproduction) -> charts.Figure:
    """Each row that ran is a point. The rows have several units, so it is placed by their ratio."""

    def ratios(kind: str) -> list[tuple[float, float]]:
        rows = (row for row in done.rows if row.ours and row.claim.tolerance.kind == kind)
        return [(_published(row), (row.ours or 0) / _published(row)) for row in rows]

    controls = [
        (_published(row), row.control.value / _published(row)) for row in done.rows if row.control
    ]
    series = [
        _points("Stand-in", ratios("stand-in"), _GREY, "square-open"),
        _points("Like for like", ratios("like for like"), charts.ACCENT, "circle"),
        _points("Its control", controls, charts.CONTRAST, "diamond-open"),
    ]
    series = [each for each in series if each["x"]]
    across = [x for each in series for x in each["x"]] or [1.0]
    left, right = min(across) / _MARGIN, max(across) * _MARGIN
    band = {
        "type": "scatter",
        "mode": "lines",
        "name": f"Within a factor of {_BAND}",
        "x": [left, right, right, left],
        "y": [1 / _BAND, 1 / _BAND, _BAND, _BAND],
        "fill": "toself",
        "fillcolor": "#d5ecd9",
    }
    return charts.figure(
        [band, *series],
        560,
        showlegend=True,
        xaxis=charts.axis("The published figure, in its own unit", type="log"),
        yaxis=charts.axis("Ours over the published figure", type="log"),
    )
