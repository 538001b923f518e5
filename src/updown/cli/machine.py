"""`updown machine`."""

from pathlib import Path
from typing import Annotated

import typer

from updown.cli import display, machine_options, outputs
from updown.cli.graph_options import print_note
from updown.cli.groups import Json
from updown.files import write_atomically


def describe_machine(
    preset: Annotated[
        str, typer.Argument(metavar="[PRESET|FILE]", help=machine_options.PRESET_HELP)
    ] = "updown",
    nodes: machine_options.Nodes = None,
    lanes: machine_options.Lanes = None,
    settings: machine_options.Settings = None,
    json: Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Write the settings as a machine file to edit."),
    ] = None,
) -> None:
    """Show a machine's settings, its peak rates, and its area and power."""
    from updown.machine import config, peaks
    from updown.observe import registry
    from updown.studies.wording import machine_size, spelled

    count, chosen = machine_options.Shape(nodes, lanes, preset, settings).resolve()
    described = config.describe(chosen, count)
    scope, figures = registry.PEAKS, peaks.Peaks(chosen, count)
    if out:
        if out.suffix.lower() != ".toml":
            raise typer.BadParameter(f"{out} does not end in .toml", param_hint="--out")
        outputs.check_outputs([preset], {"--out": out})
        write_atomically(out, config.as_toml(chosen).encode())
        if (nodes, lanes) != (None, None):
            print_note(f"{out}: a machine file has no size; give --nodes or --lanes with each run")
    if json:
        display.print_json(described | registry.values(scope, figures))
        return
    rows = [
        (each.title, f"{each.show(value):<13}  {each.description}")
        for each in scope.values()
        if (value := getattr(figures, each.name)) is not None
    ]
    print(display.table([("Machine", machine_size(count, chosen.node_lanes)), *rows]), end="\n\n")
    print(
        display.table(
            [(key, spelled(key, each)) for key, each in config.settings_in_use(chosen).items()]
        )
    )
