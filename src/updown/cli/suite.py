"""`updown suite`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from updown.cli import display, graph_options, outputs
from updown.cli.groups import Json, Report, given
from updown.cli.machine_options import Host, Shape
from updown.cli.request import NoCheck
from updown.errors import InputError


class Suite(StrEnum):
    gap = "gap"
    graphalytics = "graphalytics"


_INPUT = "A graph or a generator; for graphalytics also a data set's .properties file."


def suite(
    name: Annotated[Suite, typer.Argument(metavar="SUITE", help="gap or graphalytics.")],
    input_name: Annotated[str, typer.Argument(metavar="INPUT", help=_INPUT, show_default=False)],
    *,
    only: Annotated[
        str | None, typer.Option(metavar="KERNEL,...", help="Run only these kernels.")
    ] = None,
    trials: Annotated[
        int, typer.Option(metavar="N", min=1, help="At most N trials of a kernel.")
    ] = 64,
    no_library: Annotated[
        bool, typer.Option("--no-library", help="Do not time igraph on this host.")
    ] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the table to a .csv or .json file.")
    ] = None,
    report: Report = None,
    no_check: NoCheck = False,
    json: Json = False,
    shape: Shape,
    host: Host,
    reading: graph_options.Reading,
) -> None:
    """Run the kernels of a benchmark suite by its rules."""
    from updown.graphs.generators import names_generator
    from updown.studies.suites import rules, running, showing
    from updown.studies.suites.data_set import DataSet

    lanes, config = shape.resolve()
    options: dict[str, Any] = {"lanes": lanes, "config": config, "check": not no_check}
    options |= host.resolve()
    if out and out.suffix.lower() not in (".csv", ".json"):
        raise typer.BadParameter("the name ends in .csv or .json", param_hint="--out")
    chosen = _chosen(name, only)
    source, choices, data_set = input_name, given(reading), None
    if name is Suite.graphalytics and input_name.lower().endswith(".properties"):
        data_set = DataSet(Path(input_name))
        source = str(data_set.edges)
        choices = {"directed": data_set.directed, "format": "graphalytics"} | choices
    elif name is Suite.graphalytics and names_generator(input_name):
        choices = {"weights": True} | choices
    outputs.check_outputs([input_name, source, shape.preset], {"--out": out, "--report": report})

    graph = graph_options.load_graph(source, **choices)
    if name is Suite.gap:
        kernels = rules.gap(graph, trials)
    else:
        kernels = rules.graphalytics(graph, data_set.parameters if data_set else rules.Parameters())
    if not (kernels := [each for each in kernels if each.name in chosen]):
        raise InputError(f"{input_name} has none of those kernels; sssp needs weights")
    with display.progress("compiling") as options["on_progress"]:
        record = running.run_suite(
            name.value,
            graph,
            kernels,
            options,
            data_set=data_set,
            on_host=not no_library,
            announce=lambda line: print(line, file=sys.stderr),
        )
    try:
        if out:
            showing.write_rows(out, record)
        if report:
            showing.write_report(report, record, input_name, config.node_lanes)
    finally:  # The table is worth having even if a file cannot be written.
        if json:
            display.print_json(record)
        else:
            shown = showing.columns(record)
            rows = [[cell(row) for cell in shown.values()] for row in record["kernels"]]
            print(display.columns([[each.title for each in shown], *rows], len(shown) - 2))
    if not (no_library or record["host_library"]):
        graph_options.print_note("to see a CPU library's times too: pip install igraph")
    if failures := [row for row in record["kernels"] if row["error"]]:
        print(
            *(f"error: {row['kernel']}: {row['error']}" for row in failures),
            sep="\n",
            file=sys.stderr,
        )
        raise typer.Exit(1)


def _chosen(name: Suite, only: str | None) -> list[str]:
    known = ("bfs sssp pr cc bc tc" if name is Suite.gap else "bfs pr wcc cdlp lcc sssp").split()
    chosen = known if only is None else [each.strip().lower() for each in only.split(",")]
    for each in set(chosen) - set(known):
        raise typer.BadParameter(
            f"{name} has {', '.join(known)}, not {each!r}", param_hint="--only"
        )
    return chosen
