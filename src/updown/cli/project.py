"""`updown project`."""

import sys
from functools import cache
from typing import Annotated, Any

import typer

from updown.cli import display, machine_options, outputs
from updown.cli.graph_options import Reading, print_note
from updown.cli.groups import Json, Report
from updown.cli.request import AppArgument, InputArgument, NoCheck, Request


def project(
    context: typer.Context,
    app: AppArgument,
    input_name: InputArgument,
    *,
    nodes: machine_options.Nodes = None,
    basis_scale: Annotated[
        int | None,
        typer.Option(
            metavar="S", min=7, max=30, help="The largest scale to run; by default what is quick."
        ),
    ] = None,
    report: Report = None,
    fresh: Annotated[
        bool, typer.Option("--fresh", help="Repeat even the runs that were stored earlier.")
    ] = False,
    no_check: NoCheck = False,
    json: Json = False,
    preset: machine_options.Preset = "updown",
    settings: machine_options.Settings = None,
    host: machine_options.Host,
    reading: Reading,
) -> None:
    """Predict a run that is too large to simulate, from smaller ones."""
    from updown.studies.projection import projecting, showing
    from updown.studies.projection.basis import Basis
    from updown.studies.wording import machine_size

    request = Request(context, input_name, reading)
    lanes, config = machine_options.Shape(nodes, None, preset, settings).resolve()
    outputs.check_outputs([*request.files, preset], {"--report": report})
    options: dict[str, Any] = request.options | host.resolve()
    options |= {"check": not no_check, "fresh": fresh, "on_note": cache(print_note)}

    def read(name: str) -> Any:
        return request.with_input(name).read_input()

    def announce(run: dict[str, Any]) -> None:
        size = machine_size(run["lanes"], config.node_lanes)
        outcome = f"{run['cycles']:,} cycles" + ", from an earlier run" * run["reused"]
        print(f"{run['input']} on {size}: {outcome}", file=sys.stderr)

    basis = Basis(request.app, config, options, read, announce)
    count = lanes // config.node_lanes
    record = projecting.project_from(basis, input_name, count, basis_scale, print_note).to_dict()
    try:
        if report:
            showing.write_report(report, record)
    finally:  # The figures are worth having even if the file cannot be written.
        if json:
            display.print_json(record)
        else:
            shown = showing.phase_columns()
            rows = [[cell(row) for cell in shown.values()] for row in record["projected"]["phases"]]
            phases = display.columns([[each.title for each in shown], *rows], len(shown) - 1)
            print(display.table(showing.summary(record)), phases, sep="\n\n")
