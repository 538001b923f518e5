"""Progress and summaries, as a person reads them."""

import json
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from updown.machine.run import Run
    from updown.machine.stats import Stats


@contextmanager
def progress(activity: str, *, shown: bool = True) -> Iterator[Callable[["Stats"], None] | None]:
    """A bar on standard error, if that is a terminal, and the function that updates it.

    A program's length is not known until it ends, so the bar shows activity and counts.
    """
    if not (shown and sys.stderr.isatty()):
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(bar_width=16), TimeElapsedColumn(), TextColumn("{task.description}")
    with Progress(
        *columns, console=Console(stderr=True), transient=True, redirect_stdout=sys.stdout.isatty()
    ) as bar:
        task = bar.add_task(activity, total=None)
        yield lambda stats: bar.update(
            task,
            description=f"cycle {stats.cycles:,}, {stats.instructions / 1e6:,.0f} M instructions",
        )


def since(started: float, run: "Run") -> "Run":
    """The run, with its host time counted from the start of the command."""
    return replace(run, host_seconds=time.perf_counter() - started)


def as_json(run: "Run") -> str:
    return json.dumps(run.to_dict(), indent=2)


def _scaled(value: float, units: list[str], step: int = 1000) -> str:
    for unit in units[:-1]:
        if value < step:
            return f"{value:.4g} {unit}"
        value /= step
    return f"{value:,.1f} {units[-1]}"


def _traffic(size: int, seconds: float) -> str:
    volume = _scaled(size, ["B", "kB", "MB", "GB", "TB"])
    rate = _scaled(size / seconds if seconds else 0, ["B/s", "kB/s", "MB/s", "GB/s", "TB/s"])
    return f"{volume} ({rate})"


def cost_rows(run: "Run") -> list[tuple[str, str]]:
    from updown.machine.config import count_nodes

    stats, nodes = run.stats, count_nodes(run.stats.lanes)
    size = f"{nodes:,} node{'s' * (nodes > 1)}, {stats.lanes:,} lane{'s' * (stats.lanes > 1)}"
    duration = _scaled(stats.seconds * 1e9, ["ns", "us", "ms", "s"])
    work = f"{stats.instructions:,} instructions, {stats.events:,} events"
    requests = f"{stats.dram_reads:,} reads, {stats.dram_writes:,} writes"
    messages = f"{stats.network_messages:,} messages"
    simulating = f"{run.engine_seconds:.2f} s simulating"
    return [
        ("Machine", size),
        ("Simulated time", f"{duration} ({stats.cycles:,} cycles)"),
        ("Lane utilisation", f"{stats.utilization:.1%} ({work})"),
        ("DRAM traffic", f"{_traffic(stats.dram_bytes, stats.seconds)} in {requests}"),
        ("Network traffic", f"{_traffic(stats.network_bytes, stats.seconds)} in {messages}"),
        (
            "Host time",
            f"{run.host_seconds:.2f} s ({simulating}), {run.host_peak_bytes >> 20:,} MiB",
        ),
    ]


def table(rows: list[tuple[str, str]]) -> str:
    width = max(len(name) for name, _ in rows)
    return "\n".join(f"{name:<{width}}  {value}" for name, value in rows)
