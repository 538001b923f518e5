"""`updown machine`."""

import json as json_module
from typing import Annotated

import typer

from updown.cli import display, machine_options


def describe_machine(
    preset: Annotated[
        str, typer.Argument(metavar="[PRESET|FILE]", help="updown, fastsim, hbm2e, or a TOML file.")
    ] = "updown",
    nodes: machine_options.Nodes = None,
    lanes: machine_options.Lanes = None,
    settings: machine_options.Settings = None,
    json: machine_options.Json = False,
) -> None:
    """Show a machine's settings, its peak rates, and its area and power."""
    from updown.machine import config, peaks, registry
    from updown.studies.wording import machine_size, spelled

    count, chosen = machine_options.Shape(nodes, lanes, preset, settings).resolve()
    described = config.describe(chosen, count)
    scope, figures = registry.PEAKS, peaks.Peaks(chosen, count)
    if json:
        print(json_module.dumps(described | registry.values(scope, figures), indent=2))
        return
    rows = [
        (each.title, f"{each.show(value):<13}  {each.description}")
        for each in scope.values()
        if (value := getattr(figures, each.name)) is not None
    ]
    print(display.table([("Machine", machine_size(count)), *rows]), end="\n\n")
    print(display.table([(key, spelled(key, described[key])) for key in vars(chosen)]))
