"""A projection as sentences, a table and a page."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from updown.observe.registry import LIMITS, show
from updown.studies import charts, pages
from updown.studies.grid import MACHINE_SETTINGS
from updown.studies.pages import Column
from updown.studies.wording import counted

Record = dict[str, Any]
_PROJECTED = charts.CONTRAST


def summary(record: Record) -> list[tuple[str, str]]:
    found, basis = record["projected"], record["basis"]
    edges, most = found["edges"], found["most_useful_nodes"]
    limits = (f"{LIMITS[key][0]} {share:.0%}" for key, share in found["shares"].items())
    errors = (each["projected_cycles"] / each["cycles"] - 1 for each in record["held_out"])
    pays = f"More than {counted(most, 'node')} would gain under a tenth"
    if most == found["curve"][-1]["nodes"]:
        pays = f"More nodes pay up to the largest machine, of {most:,}"
    return [
        ("Target", f"{record['app']} of {record['input']} on {counted(record['nodes'], 'node')}"),
        ("Projected time", f"{show(found['seconds'], 's')} ({found['cycles']:,} cycles)"),
        ("Projected range", f"{found['low']:,} to {found['high']:,} cycles"),
        *[("Projected rate", _rate(edges or 0, found["seconds"]))] * bool(edges),
        ("Projected limits", ", ".join(limits)),
        ("Projected scaling", pays),
        (
            "Simulated basis",
            f"{counted(len(basis) + len(record['small_runs']), 'run')}, up to {basis[-1]['input']}"
            f" and {counted(max(each['nodes'] for each in basis), 'node')}",
        ),
        ("Its own errors", ", ".join(f"{each:+.0%}" for each in errors) + " on its largest runs"),
    ]


def _rate(edges: int, seconds: float) -> str:
    gteps = float(f"{edges / seconds / 1e9:.3g}")
    return f"{gteps:,.{'0f' if gteps >= 100 else '3g'}} GTEPS: {edges:.3g} edges over that time"


def phase_columns() -> dict[Column, Callable[[Record], str]]:
    def cycles(key: str) -> Callable[[Record], str]:
        return lambda row: f"{row[key]:,}"

    return {
        Column("Rounds"): lambda row: f"{row['rounds']:g}",
        Column("Projected cycles"): cycles("cycles"),
        Column("Latency", "The rounds' fixed time"): cycles("latency"),
        Column("Imbalance", "Waiting for the busiest lane or channel"): cycles("imbalance"),
        Column("Compute", "If all lanes were busy"): cycles("compute"),
        Column("DRAM", "At its peak"): cycles("dram_bandwidth"),
        Column("Network", "At its peak"): cycles("network"),
        Column("Phase", kind="name"): lambda row: row["name"],
    }


def write_report(path: Path, record: Record) -> None:
    phases, basis, machine = record["projected"]["phases"], record["basis"], record["machine"]
    runs: dict[Column, Callable[[Record], str]] = {
        Column("Input", kind="name"): lambda row: row["input"],
        Column("Nodes"): lambda row: f"{row['nodes']:,}",
        Column("Simulated cycles"): lambda row: f"{row['cycles']:,}",
    }
    pages.write_page(
        path,
        "projection.html",
        subject=record["input"],
        app=record["app"],
        size=counted(record["nodes"], "node"),
        facts=summary(record),
        phases=pages.listing(phases, phase_columns(), len(phases)),
        basis=pages.listing(basis, runs, len(basis)),
        settings=pages.settings({key: machine[key] for key in MACHINE_SETTINGS if key in machine}),
        charts={"cycles": _chart(record)},
    )


def _chart(record: Record) -> charts.Figure:
    """What is projected is dashed and hollow, and what was simulated is solid."""
    curve = record["projected"]["curve"]
    nodes = [each["nodes"] for each in curve]
    band: Record = {
        "name": "Projected range",
        "mode": "none",
        "x": nodes + nodes[::-1],
        "y": [each["low"] for each in curve] + [each["high"] for each in curve[::-1]],
        "fill": "toself",
        "fillcolor": f"{_PROJECTED}22",
        "hoverinfo": "skip",
    }
    line: Record = {
        "name": charts.label(f"Projected: {record['input']}"),
        "x": nodes,
        "y": [each["cycles"] for each in curve],
        "line": {"color": _PROJECTED, "dash": "dash"},
        "marker": {
            "symbol": "circle-open",
            "size": [18 if each == record["nodes"] else 7 for each in nodes],
        },
    }
    simulated: list[Record] = []
    for name in list(dict.fromkeys(each["input"] for each in record["basis"][::-1]))[:3]:
        runs = sorted((r["nodes"], r["cycles"]) for r in record["basis"] if r["input"] == name)
        x, y = zip(*runs, strict=True)
        style = {"line": {"color": charts.ACCENT}, "opacity": 0.5 ** len(simulated)}
        simulated.append({"name": charts.label(f"Simulated: {name}"), "x": x, "y": y, **style})
    marks = [{"type": "scatter", "mode": "lines+markers", **m} for m in (band, line, *simulated)]
    across = charts.axis("Nodes", type="log", tickvals=[4**i for i in range(8)], tickformat=",")
    down = charts.axis("Cycles", type="log", exponentformat="power", dtick=1)
    note = charts.caption("Dashed lines and hollow marks are projected. Solid ones were simulated.")
    return charts.figure(marks, 440, xaxis=across, yaxis=down, showlegend=True, meta=note)
