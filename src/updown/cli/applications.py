"""`updown run`."""

import time
from enum import StrEnum
from typing import Annotated

import typer

from updown.cli import display, graph_options, machine_options


class App(StrEnum):
    TRIANGLES = "triangles"


def run(
    app: Annotated[App, typer.Argument(metavar="APP", help="The application: triangles.")],
    source: graph_options.Input,
    no_check: Annotated[
        bool, typer.Option("--no-check", help="Skip the host's check of the answer.")
    ] = False,
    json: machine_options.Json = False,
    nodes: machine_options.Nodes = None,
    lanes: machine_options.Lanes = None,
    preset: machine_options.Preset = "updown",
    settings: machine_options.Settings = None,
    threads: machine_options.Threads = None,
    max_cycles: machine_options.MaxCycles = None,
    max_memory: machine_options.MaxMemory = None,
    watch: machine_options.Watch = None,
    watch_instructions: machine_options.WatchInstructions = False,
    directed: graph_options.Directed = False,
    format: graph_options.Format = None,
    columns: graph_options.Columns = None,
    header: graph_options.Header = None,
    encoding: graph_options.Encoding = None,
) -> None:
    """Run an application on a graph, and check its answer."""
    started = time.perf_counter()
    options = machine_options.resolve(
        nodes, lanes, preset, settings, threads, max_cycles, max_memory
    )
    options |= machine_options.watching(watch, watch_instructions)
    with display.progress("reading the graph", shown=source != "-"):
        graph = graph_options.load_graph(
            source,
            directed=directed,
            format=format,
            columns=columns,
            header=header,
            encoding=encoding,
        )
    with display.progress("compiling") as options["on_progress"]:
        from updown import apps

        finished = display.since(started, getattr(apps, app)(graph, check=not no_check, **options))

    if json:
        print(display.as_json(finished))
        return
    rows = [
        ("Graph", f"{graph.vertices:,} vertices, {graph.edges:,} edges"),
        *((name.capitalize(), f"{value:,}") for name, value in finished.result.items()),
        ("Host check", "agreed" if finished.checked else "skipped"),
    ]
    print(display.table(rows + display.cost_rows(finished)))
