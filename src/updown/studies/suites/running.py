"""Runs a suite's kernels into one record."""

from collections import Counter
from collections.abc import Callable
from statistics import mean
from typing import Any

from updown import ranks
from updown.apps.catalogue import find
from updown.errors import UpDownError
from updown.graphs import Graph
from updown.machine.config import describe
from updown.studies.suites import host_library
from updown.studies.suites.data_set import DataSet
from updown.studies.suites.rules import Kernel

JSON_FORMAT = 1
_FIGURES = ("cycles", "seconds", "edges_per_second", "bottleneck", "host_library_seconds")


def run_suite(
    name: str,
    graph: Graph,
    kernels: list[Kernel],
    options: dict[str, Any],
    *,
    data_set: DataSet | None,
    on_host: bool,
    announce: Callable[[str], None],
) -> dict[str, Any]:
    """A kernel that fails has an `error`, and the others still run."""
    library, rows = host_library.name() if on_host else None, []
    for kernel in kernels:
        row = {"kernel": kernel.name, "app": kernel.app, **dict.fromkeys(_FIGURES)}
        row |= {"checked": False, "matches_published": None, "error": None, "trials": []}
        try:
            row |= _run_trials(kernel, options, data_set, announce)
        except UpDownError as problem:
            row["error"] = str(problem)
        if library and not row["error"] and ranks.rank() == 0:
            row["host_library_seconds"] = host_library.time_kernel(kernel)
        rows.append(row)
    return {
        "format": JSON_FORMAT,
        "suite": name,
        "graph": {"vertices": graph.vertices, "edges": graph.edges, "directed": graph.directed},
        "machine": describe(options["config"], options["lanes"]),
        "host_library": library,
        "kernels": rows,
    }


def _run_trials(
    kernel: Kernel,
    options: dict[str, Any],
    data_set: DataSet | None,
    announce: Callable[[str], None],
) -> dict[str, Any]:
    records, published = [], None
    for number, own in enumerate(kernel.trials, 1):
        run = find(kernel.app)(kernel.graph, **own, **options)
        announce(f"{kernel.name} [{number}/{len(kernel.trials)}]: {run.cycles:,} cycles")
        if data_set and data_set.validate(kernel.name, kernel.graph, run):
            published = True
        records.append(run.to_dict())
    seconds = mean(each["simulated"]["seconds"] for each in records)
    return {
        "cycles": round(mean(each["simulated"]["cycles"] for each in records)),
        "seconds": seconds,
        "edges_per_second": kernel.graph.edges / seconds if seconds else None,
        "bottleneck": Counter(each["bottleneck"]["name"] for each in records).most_common()[0][0],
        "checked": all(each["checked"] for each in records),
        "matches_published": published,
        "trials": records,
    }
