"""A suite's record as a table, a file and a page."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from updown.files import write_atomically
from updown.graphs.results import write_table
from updown.observe.registry import show
from updown.studies import charts, pages
from updown.studies.grid import MACHINE_SETTINGS
from updown.studies.pages import Column
from updown.studies.points import plain
from updown.studies.wording import machine_size

Record = dict[str, Any]
_TITLES = {"gap": "GAP", "graphalytics": "Graphalytics"}


def columns(record: Record) -> dict[Column, Callable[[Record], str]]:
    def figure(key: str, unit: str) -> Callable[[Record], str]:
        return lambda row: "" if row[key] is None else show(row[key], unit)

    shown = {
        Column("Kernel", kind="name"): lambda row: row["kernel"],
        Column("Trials"): lambda row: str(len(row["trials"])),
        Column("Cycles", "The mean of the trials"): figure("cycles", "cycles"),
        Column("Simulated time"): figure("seconds", "s"),
        Column("Edges a second", "The graph's edges over that time"): figure(
            "edges_per_second", "edges/s"
        ),
    }
    if library := record["host_library"]:
        shown[Column(library, "Measured on this host")] = figure("host_library_seconds", "s")
        shown[Column("Ratio", "That time over the simulated one")] = _ratio
    shown[Column("Check", kind="text")] = _verdict
    shown[Column("Bottleneck", kind="limit")] = lambda row: row["bottleneck"] or ""
    return shown


def _ratio(row: Record) -> str:
    theirs, ours = row["host_library_seconds"], row["seconds"]
    return f"{theirs / ours:,.1f}" if theirs and ours else ""


def _verdict(row: Record) -> str:
    if row["error"]:
        return "failed"
    return "as published" if row["matches_published"] else "agreed" if row["checked"] else "skipped"


def write_rows(path: Path, record: Record) -> None:
    if path.suffix.lower() == ".json":
        write_atomically(path, f"{json.dumps(record, indent=2, default=plain)}\n".encode())
        return
    rows = [row | {"trials": len(row["trials"])} for row in record["kernels"]]
    cells = {key: ["" if row[key] is None else row[key] for row in rows] for key in rows[0]}
    write_table(path, {key: np.array(column, object) for key, column in cells.items()})


def write_report(path: Path, record: Record, subject: str, node_lanes: int) -> None:
    rows, machine = record["kernels"], record["machine"]
    reasons: dict[Column, Callable[[Record], str]] = {
        Column("Kernel", kind="name"): lambda row: row["kernel"],
        Column("Why", kind="text"): lambda row: (
            row["error"] or row["trials"][0]["bottleneck"]["sentence"]
        ),
    }
    pages.write_page(
        path,
        "suite.html",
        subject=subject,
        suite=_TITLES[record["suite"]],
        graph=record["graph"],
        size=machine_size(machine["lanes"], node_lanes),
        kernels=pages.listing(rows, columns(record), len(rows)),
        reasons=pages.listing(rows, reasons, len(rows)),
        settings=pages.settings({key: machine[key] for key in MACHINE_SETTINGS if key in machine}),
        charts={"times": _chart(record)} if any(row["seconds"] for row in rows) else {},
    )


def _chart(record: Record) -> charts.Figure:
    rows, series = record["kernels"], {"UpDown, simulated": "seconds"}
    if library := record["host_library"]:
        series[f"{library}, on this host"] = "host_library_seconds"
    marks = [
        {
            "type": "scatter",
            "mode": "markers",
            "name": charts.label(name),
            "x": [row[key] for row in rows],
            "y": list(range(len(rows))),
            "marker": {"color": color, "size": 12},
        }
        for (name, key), color in zip(
            series.items(), (charts.ACCENT, charts.CONTRAST), strict=False
        )
    ]
    across = charts.axis("Seconds", type="log", exponentformat="power")
    down = charts.rows_axis([row["kernel"] for row in rows]) | {"showgrid": True}
    return charts.figure(marks, 320, xaxis=across, yaxis=down, showlegend=True)
