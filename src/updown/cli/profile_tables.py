"""A run's profile, as tables for a terminal."""

from collections.abc import Callable, Sequence
from pathlib import PurePath
from typing import Any

from updown.cli import display
from updown.machine.run import Run
from updown.observe import registry
from updown.observe.profile import Profile

_ROWS_SHOWN = 15
_LINE_WIDTH = 56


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
                Line=lambda line: f"{PurePath(line.file).name}:{line.line}",
                Source=lambda line: line.text[:_LINE_WIDTH],
            )
        )
    return listings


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
