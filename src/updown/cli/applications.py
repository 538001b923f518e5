"""`updown run`."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from updown.cli import display, outputs, results
from updown.cli.debug_options import fail_on_races
from updown.cli.graph_options import Reading, print_note
from updown.cli.groups import Json
from updown.cli.request import AppArgument, InputArgument, NoCheck, Request
from updown.cli.simulation import Simulation
from updown.errors import CheckError


def run(
    context: typer.Context,
    app: AppArgument,
    input_name: InputArgument,
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole answer to a file.")
    ] = None,
    no_check: NoCheck = False,
    json: Json = False,
    simulation: Simulation,
    reading: Reading,
) -> None:
    """Run an application, and check its answer."""
    started = time.perf_counter()
    request = Request(context, input_name, reading)
    output = request.app.out
    if out is not None and output is None:
        cause = f"{app} only counts, and has no table to write; --json prints its answer"
        raise typer.BadParameter(cause, param_hint="--out")
    if out and output:
        with outputs.as_usage_error("--out"):
            output.check_name(out)
    options = simulation.resolve(request.files, "--out", out) | {"check": not no_check}
    with outputs.as_usage_error(None):
        lanes, config = simulation.shape.resolve()
        request.app.signature.bind(request.options, -(-lanes // config.node_lanes))

    data = request.read_input(options["lanes"])
    with display.progress("compiling") as options["on_progress"]:
        try:
            finished = request.app(data, **request.options, **options)
        except CheckError as problem:
            if json and (racy := getattr(problem, "racy_run", None)):
                display.print_json(racy.to_dict())
            raise
    finished = replace(finished, host_seconds=time.perf_counter() - started)
    try:
        if out and output:
            output.write(out, data, finished, print_note)
        simulation.profiling.write_files(finished, input_name)
    finally:  # The answer is worth having even if a file cannot be written.
        if json:
            display.print_json(finished.to_dict())
        else:
            print(results.summary(finished, results.rows(finished), simulation.profiling.is_shown))
    fail_on_races(finished)
