"""Writes statistics-list.md from the registry of statistics."""

from generators.markdown import code, heading, opening, paragraph, table
from updown.observe import registry

INTRODUCTION = """\
This page lists every figure that is recorded about a run. A figure's name is both its attribute in
Python and its key in JSON. Its title is what the terminal and the reports show. A share is a
fraction from 0 to 1. [Statistics](statistics.md) explains how to ask for the figures and how to
read them.
"""

# The title of each table, and where its figures are found.
SECTIONS = [
    (
        "The whole machine",
        registry.MACHINE,
        "These are in `run.stats` and `machine.stats`, and under `simulated` in JSON.",
    ),
    ("An event", registry.EVENT, "Each row of `profile.events` has these and a `name`."),
    (
        "A source line",
        registry.LINE,
        "Each row of `profile.lines` has these, a `file`, a `line` and its `text`.",
    ),
    ("The lanes", registry.LANES, "These are in `profile.lanes`."),
    (
        "A period of time",
        registry.PERIOD,
        "Each row of `profile.phases` and of `profile.series` has these and a `bottleneck`.",
    ),
    (
        "The waits of a line",
        registry.WAITS,
        "Each row of `waits.lines` has these, a `file`, a `line` and its `text`.",
    ),
    (
        "A step of the critical path",
        registry.PATH,
        "Each row of `waits.path` has these, a `cause`, and a source line.",
    ),
    (
        "A hot spot",
        registry.HOT,
        "Each row of `waits.hot` has these, a `kind`, a `name`, an `array` and a source line.",
    ),
    ("Energy", registry.ENERGY, "These are in `run.energy`, and under `energy` in JSON."),
    ("Area and power", registry.POWER, "These are in `run.power`, and under `power` in JSON."),
    ("Peaks", registry.PEAKS, "`updown machine` shows these upper limits of a machine."),
]
UNITS = {"count": "", "number": "", "mean": "", "mm2": "mm²", "/s": "a second"}


def page() -> str:
    text = opening("List of statistics", "src/updown/observe/registry.py", INTRODUCTION)
    for title, statistics, place in SECTIONS:
        rows = [
            [code(each.name), each.title, UNITS.get(each.unit, each.unit), each.description]
            for each in statistics.values()
        ]
        text += heading(title) + paragraph(place)
        text += table(["Name", "Title", "Unit", "Meaning"], rows)
    return text
