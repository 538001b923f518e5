"""A run's profile, as tables for a terminal."""

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

from updown.cli import display
from updown.machine.run import Run
from updown.observe import registry
from updown.observe.places import short
from updown.observe.profile import Profile
from updown.observe.waits import Waits

_ROWS_SHOWN = 15
_LINE_WIDTH = 56
_HOT_SHOWN = 3  # Of each kind.
_AT_LINE: dict[str, Callable[[Any], str]] = {
    "Line": lambda row: short(row.file, row.line),
    "Source": lambda row: row.text[:_LINE_WIDTH],
}


def show(run: Run) -> str:
    profile = run.profile
    assert profile
    totals = [
        (registry.MACHINE, run.stats),
        (registry.LANES, profile.lanes),
        (registry.ENERGY, run.energy),
        (registry.POWER, run.power),
    ]
    rows = [
        (each.title, each.show(value))
        for scope, subject in totals
        for each in scope.values()
        if (value := getattr(subject, each.name)) is not None
    ]
    return "\n\n".join([display.table(rows), *_listings(profile)])


def _listings(profile: Profile) -> list[str]:
    listings = [
        _listing(
            profile.events,
            _pick(
                registry.EVENT,
                "share",
                "invocations",
                "instructions_per_invocation",
                "dram_references",
            ),
            Event=lambda event: event.name,
        ),
        _listing(
            profile.phases,
            _pick(registry.PERIOD, "cycles", "utilization", "dram_bandwidth", "network_bandwidth"),
            Limit=lambda phase: phase.bottleneck,
            Phase=lambda phase: phase.name,
        ),
    ]
    if profile.lines is not None:
        stalls = ["stall_cycles"] * any(line.stall_cycles for line in profile.lines)
        listings.append(
            _listing(
                profile.lines,
                _pick(registry.LINE, "share", "busy_cycles", *stalls),
                **_AT_LINE,
            )
        )
    return listings


def show_waits(waits: Waits) -> list[str]:
    path = waits.main_steps(_ROWS_SHOWN)
    rest = sum(each.cycles for each in waits.path) - sum(each.cycles for each in path)
    kinds = (list(spots) for _, spots in groupby(waits.hot, lambda each: each.kind))
    hot = [each for spots in kinds for each in spots[:_HOT_SHOWN]]
    steps = _listing(
        path, [*registry.PATH.values()], Spent=lambda step: registry.CAUSES[step.cause], **_AT_LINE
    )
    return [
        "Cycles that each line's messages waited\n"
        + _listing(waits.lines, [*registry.WAITS.values()], **_AT_LINE),
        f"The critical path\n{steps}" + f"\nand {rest:,} cycles more, in --json" * bool(rest),
        "The hottest places\n"
        + _listing(hot, [*registry.HOT.values()], Place=lambda spot: spot.title, **_AT_LINE),
    ]


def _pick(scope: dict[str, registry.Statistic], *names: str) -> list[registry.Statistic]:
    return [scope[name] for name in names]


def _listing(
    subjects: Sequence[Any], figures: list[registry.Statistic], **labels: Callable[[Any], str]
) -> str:
    rows = [
        [each.show(getattr(subject, each.name)) for each in figures]
        + [label(subject) for label in labels.values()]
        for subject in subjects[:_ROWS_SHOWN]
    ]
    text = display.columns([[*(each.title for each in figures), *labels], *rows], len(figures))
    more = len(subjects) - len(rows)
    return f"{text}\nand {more:,} more, in --json" if more else text
