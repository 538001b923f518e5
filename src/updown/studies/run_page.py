"""What the page of one run says."""

from typing import Any

from updown.machine.config import settings_in_use
from updown.machine.peaks import Peaks
from updown.machine.run import Run
from updown.observe import registry
from updown.observe.places import short
from updown.observe.profile import Profile
from updown.observe.races import Race
from updown.observe.waits import Waits
from updown.studies import answers, pages
from updown.studies.heat_map import heat_map, lanes_per_cell
from updown.studies.pages import Column, Table
from updown.studies.time_chart import time_chart
from updown.studies.wording import machine_size

_MOST_ROWS = 300
_MAIN_STEPS = 8
_PEAK_RATES = {name: each for name, each in registry.PEAKS.items() if name not in registry.POWER}
_PRINT_COLUMNS: dict[Column, Any] = {
    Column("Cycle"): lambda line: f"{line.cycle:,}",
    Column("Lane"): lambda line: str(line.lane),
    Column("Text", kind="code"): lambda line: line.text,
}
_AT_LINE: dict[Column, Any] = {
    Column("Line", kind="code"): lambda row: short(row.file, row.line),
    Column("Source", kind="code"): lambda row: row.text,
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
        "races": [(each.name, _accesses(each)) for each in run.races or ()],
        "waits": run.waits and _waits(run.waits),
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
    lines = {**_AT_LINE, **pages.figures(registry.LINE)}
    return {
        "events": pages.listing(profile.events, events, _MOST_ROWS),
        "phases": pages.listing(profile.phases, phases, _MOST_ROWS),
        "lines": pages.listing(profile.lines or (), lines, _MOST_ROWS),
    }


def _accesses(race: Race) -> Table:
    columns: dict[Column, Any] = {
        Column("Access", kind="code"): lambda each: each.kind,
        Column("Line", kind="code"): lambda each: short(each.file, each.line),
        Column("Source", kind="code"): lambda each: each.source.strip(),
        Column("Lane"): lambda each: str(each.lane),
        Column("Cycle"): lambda each: f"{each.cycle:,}",
    }
    return pages.listing([race.first, race.second], columns, _MOST_ROWS)


def _waits(waits: Waits) -> dict[str, Table]:
    spent = {Column("Spent", kind="code"): lambda step: registry.CAUSES[step.cause]}
    step = {**spent, **_AT_LINE, **pages.figures(registry.PATH)}
    place = {Column("Place", kind="code"): lambda spot: spot.title}
    listings: dict[str, tuple[Any, dict[Column, Any]]] = {
        "main_steps": (waits.main_steps(_MAIN_STEPS), step),
        "path": (waits.path, step),
        "hot": (waits.hot, {**place, **_AT_LINE, **pages.figures(registry.HOT)}),
        "lines": (waits.lines, {**_AT_LINE, **pages.figures(registry.WAITS)}),
    }
    return {name: pages.listing(*each, _MOST_ROWS) for name, each in listings.items()}
