"""What the page of one run says."""

from pathlib import PurePath
from typing import Any

from updown.machine.config import settings_in_use
from updown.machine.peaks import Peaks
from updown.machine.run import Run
from updown.observe import registry
from updown.observe.profile import Profile
from updown.studies import answers, pages
from updown.studies.heat_map import heat_map, lanes_per_cell
from updown.studies.pages import Column, Table
from updown.studies.time_chart import time_chart
from updown.studies.wording import machine_size

_MOST_ROWS = 300
_PEAK_RATES = {name: each for name, each in registry.PEAKS.items() if name not in registry.POWER}
_PRINT_COLUMNS: dict[Column, Any] = {
    Column("Cycle"): lambda line: f"{line.cycle:,}",
    Column("Lane"): lambda line: str(line.lane),
    Column("Text", kind="code"): lambda line: line.text,
}


def describe_run(run: Run) -> dict[str, Any]:
    profile, lanes = run.profile, run.stats.lanes
    node_lanes = run.config.node_lanes
    totals = pages.facts(registry.MACHINE, run.stats)
    energy = pages.facts(registry.ENERGY, run.energy)
    headline = ("seconds", "cycles", "utilization", "dram_bandwidth", "network_bandwidth")
    return {
        "run": run,
        "size": machine_size(lanes, node_lanes),
        "answer": answers.lay_out(run.result),
        "prints": pages.listing(run.prints, _PRINT_COLUMNS, _MOST_ROWS),
        "shares": pages.limit_shares(registry.values(registry.MACHINE, run.stats)),
        "headline": [*(totals[name] for name in headline), energy["joules"]],
        "totals": totals,
        "energy": energy,
        "power": pages.facts(registry.POWER, run.power),
        "peaks": pages.facts(_PEAK_RATES, Peaks(run.config, lanes)),
        "settings": pages.settings(settings_in_use(run.config)),
        "tables": profile and _tables(profile),
        "lanes": profile and pages.facts(registry.LANES, profile.lanes),
        "lanes_per_cell": lanes_per_cell(lanes),
        "charts": {"time": time_chart(profile), "heat": heat_map(profile.lanes, node_lanes)}
        if profile
        else {},
    }


def _tables(profile: Profile) -> dict[str, Table]:
    events = {
        Column("Event", kind="code"): lambda event: event.name,
        **pages.figures(registry.EVENT),
    }
    phases = {
        Column("Phase", kind="code"): lambda phase: phase.name,
        Column("Limit", kind="limit"): lambda phase: phase.bottleneck,
        **pages.figures(registry.PERIOD),
    }
    lines = {
        Column("Line", kind="code"): lambda line: f"{PurePath(line.file).name}:{line.line}",
        Column("Source", kind="code"): lambda line: line.text,
        **pages.figures(registry.LINE),
    }
    return {
        "events": pages.listing(profile.events, events, _MOST_ROWS),
        "phases": pages.listing(profile.phases, phases, _MOST_ROWS),
        "lines": pages.listing(profile.lines or (), lines, _MOST_ROWS),
    }
