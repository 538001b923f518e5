"""Writes options.md from the commands and the applications."""

import inspect
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from enum import Enum
from typing import Any, NamedTuple

from typer.main import get_command

from generators.markdown import code, heading, opening, paragraph, table
from updown.apps import catalogue
from updown.cli.commands import app

INTRODUCTION = """\
This page lists every command with its arguments and options, as `--help` shows them. The
[options that several commands share](#shared-options) are described once, after the commands.
[Each application's own options](#applications) come last. [The command line](commands.md) explains
what the commands print and how they fail.
"""
APPLICATIONS = """\
`run`, `sweep` and `project` take these options after the name of the application.
[Applications](applications.md) explains each algorithm and its result."""


class Row(NamedTuple):
    spelling: str
    default: str
    help: str
    panel: str | None  # The heading under which --help shows it.


def page() -> str:
    root: Any = get_command(app)
    commands = dict(_commands("updown", root))
    rows = {name: [*map(_row, command.params)] for name, command in commands.items()}
    uses = Counter(row for listed in rows.values() for row in listed if row.panel)
    shared = [row for row, count in uses.items() if count > 1]

    text = opening("Commands and options", "src/updown/cli and src/updown/apps", INTRODUCTION)
    for name, command in commands.items():
        text += heading(name) + paragraph(command.help)
        text += _table([row for row in rows[name] if row not in shared])
        for panel, listed in _by_panel(row for row in rows[name] if row in shared).items():
            names = ", ".join(row.spelling for row in listed)
            link = f"[{panel}](#{panel.lower().replace(' ', '-')})"
            text += paragraph(f"From {link} it also takes {names}.")
    text += heading("Shared options")
    for panel, listed in _by_panel(shared).items():
        text += heading(panel, 3) + _table(listed)
    text += heading("Applications") + paragraph(APPLICATIONS)
    return text + "".join(_application(name, commands["updown run"]) for name in catalogue.OURS)


def _commands(name: str, command: Any) -> Iterator[tuple[str, Any]]:
    yield name, command
    for word, each in getattr(command, "commands", {}).items():
        yield from _commands(f"{name} {word}", each)


def _application(name: str, run: Any) -> str:
    found = catalogue.find(name)
    own = [_row(each) for each in run.parameters_for(found) if each not in run.params]
    out = [Row("`--out FILE`", "", found.out.help, None)] if found.out else []
    summary = (inspect.getdoc(found.drive) or "").partition("\n\n")[0]
    given = Row("`INPUT`", "", found.input.help, None)
    return heading(name, 3) + paragraph(summary) + _table([given, *out, *own])


def _row(parameter: Any) -> Row:
    if parameter.param_type_name == "argument":
        spelling = code(parameter.metavar)
    else:
        value = "" if parameter.is_flag else parameter.metavar or _choices(parameter)
        names = [*parameter.opts, *parameter.secondary_opts]
        spelling = ", ".join(code(f"{each} {value}".strip()) for each in names)
    default = parameter.default.value if isinstance(parameter.default, Enum) else parameter.default
    shown = "" if default is None or default is False else code(str(default))
    meaning = parameter.help + " It may be given several times." * parameter.multiple
    return Row(spelling, shown, meaning, parameter.rich_help_panel)


def _choices(parameter: Any) -> str:
    return "|".join(each.value for each in parameter.type_descriptor.annotation)


def _by_panel(rows: Iterable[Row]) -> dict[str, list[Row]]:
    panels = defaultdict(list)
    for row in rows:
        panels[str(row.panel)].append(row)
    return panels


def _table(rows: list[Row]) -> str:
    """Most help texts name their default themselves, so it has no column."""
    cells = [
        [row.spelling, row.help + f" The default is {row.default}." * bool(row.default)]
        for row in rows
    ]
    return table(["Argument or option", "Meaning"], cells) if rows else ""
