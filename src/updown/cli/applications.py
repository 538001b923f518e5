"""`updown run`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, machine_options, outputs, results
from updown.cli.checkpoint_options import Saving
from updown.cli.graph_options import Reading, print_note
from updown.cli.profile_options import Profiling
from updown.cli.request import AppArgument, InputArgument, NoCheck, Request

if TYPE_CHECKING:
    from updown.machine.run import Run


def run(
    context: typer.Context,
    app: AppArgument,
    input_name: InputArgument,
    *,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole answer to a file.")
    ] = None,
    no_check: NoCheck = False,
    json: machine_options.Json = False,
    shape: machine_options.Shape,
    host: machine_options.Host,
    watching: machine_options.Watching,
    profiling: Profiling,
    saving: Saving,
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
    lanes, config = shape.resolve()
    with outputs.as_usage_error(None):
        request.app.signature.bind(request.options, lanes)
    options: dict[str, Any] = {"lanes": lanes, "config": config, "check": not no_check}
    options |= {**host.resolve(), **watching.resolve(), **profiling.resolve(lanes)}
    options |= saving.resolve(out, profiling)
    outputs.check_outputs(
        [*request.files, Path(shape.preset), saving.checkpoint, saving.resume],
        {"--out": out, **profiling.outputs},
    )

    data = request.read_input(lanes)
    with display.progress("compiling") as options["on_progress"]:
        finished = display.since(started, request.app(data, **request.options, **options))
    try:
        if out and output:
            output.write(out, data, finished, print_note)
        profiling.write_files(finished, input_name)
    finally:  # The answer is worth having even if a file cannot be written.
        print(display.as_json(finished) if json else _summary(finished, profiling))


def _summary(finished: "Run", profiling: Profiling) -> str:
    answer = results.rows(finished)
    return display.summary(finished, answer, profiling.stats or profiling.profile)
