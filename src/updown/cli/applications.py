"""`updown run`."""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import display, machine_options, outputs, results
from updown.cli.application_options import Choices
from updown.cli.catalogue import App, AppArgument, InputArgument, NoCheck, Request, out_help
from updown.cli.checkpoint_options import Saving
from updown.cli.graph_options import Reading
from updown.cli.insight_options import Insight

if TYPE_CHECKING:
    from updown.machine.run import Run


def run(
    app: AppArgument,
    input_name: InputArgument,
    *,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=out_help())] = None,
    no_check: NoCheck = False,
    json: machine_options.Json = False,
    choices: Choices,
    shape: machine_options.Shape,
    host: machine_options.Host,
    watching: machine_options.Watching,
    insight: Insight,
    saving: Saving,
    reading: Reading,
) -> None:
    """Run an application, and check its answer."""
    started = time.perf_counter()
    request = Request(App(app), input_name, choices, reading)
    if out is not None:
        request.check_result_file(out)
    lanes, config = shape.resolve()
    options: dict[str, Any] = {"lanes": lanes, "config": config, "check": not no_check}
    options |= {**host.resolve(), **watching.resolve(), **insight.resolve(lanes)}
    options |= saving.resolve(out)
    if saving.resume and not (insight.stats or insight.profile):
        options["profile"] = None  # A checkpoint holds none, so a report goes without its charts.
    outputs.check_outputs(
        [*request.files, Path(shape.preset), saving.checkpoint, saving.resume],
        {"--out": out, **insight.outputs},
    )

    data = request.read_input(lanes)
    with display.progress("compiling") as options["on_progress"]:
        finished = display.since(started, request.run(data, **options))
    try:
        if out is not None:
            request.write_values(out, data, finished)
        insight.write_files(finished, input_name)
    finally:  # The answer is worth having even if a file cannot be written.
        print(display.as_json(finished) if json else _summary(finished, insight, reading))


def _summary(finished: "Run", insight: Insight, reading: Reading) -> str:
    answer = results.rows(finished)
    return display.summary(finished, answer, insight.stats or insight.profile)
