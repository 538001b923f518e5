"""`updown run`."""

import inspect
import time
from collections.abc import Callable, Mapping
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli import application_options as own
from updown.cli import checkpoint_options, display, graph_options, machine_options, outputs, results

if TYPE_CHECKING:
    from updown.graphs import Graph
    from updown.machine.run import Run


class App(StrEnum):
    TRIANGLES = "triangles"
    KTRUSS = "ktruss"
    DIAMONDS = "diamonds"
    FOUR_CYCLES = "four-cycles"
    JACCARD = "jaccard"
    BFS = "bfs"
    PAGERANK = "pagerank"
    COMPONENTS = "components"
    SORT = "sort"
    NORMALIZE = "normalize"


_TAKE_VECTORS = {App.SORT, App.NORMALIZE}
_ONLY_COUNT = {App.TRIANGLES, App.DIAMONDS, App.FOUR_CYCLES}
_EXCLUSIVE = [
    ("--tolerance", "--paper-stop"),
    ("--binding", "--method edgemap"),
    ("--binding", "--without"),
    ("--without", "--method push"),
]


def run(
    app: Annotated[App, typer.Argument(metavar="APP", help=f"One of {', '.join(App)}.")],
    source: Annotated[
        str,
        typer.Argument(
            metavar="INPUT",
            help="A file, - for standard input, or a generator: rmat:N, er:N or forest-fire:N for"
            " a graph of 2^N vertices, random:N for 2^N numbers.",
            show_default=False,
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the whole answer to a .csv or .npz file."),
    ] = None,
    no_check: Annotated[
        bool, typer.Option("--no-check", help="Skip the host's check of the answer.")
    ] = False,
    json: machine_options.Json = False,
    intersect: own.Intersect = None,
    k: own.K = None,
    shrink_edges: own.ShrinkEdges = None,
    least: own.Min = None,
    method: own.Method = None,
    without: own.Without = None,
    first_vertex: own.Source = None,
    iterations: own.Iterations = None,
    tolerance: own.Tolerance = None,
    paper_stop: own.PaperStop = None,
    binding: own.Binding = None,
    memory_nodes: own.MemoryNodes = None,
    block_size: own.BlockSize = None,
    nodes: machine_options.Nodes = None,
    lanes: machine_options.Lanes = None,
    preset: machine_options.Preset = "updown",
    settings: machine_options.Settings = None,
    threads: machine_options.Threads = None,
    max_cycles: machine_options.MaxCycles = None,
    max_memory: machine_options.MaxMemory = None,
    watch: machine_options.Watch = None,
    watch_instructions: machine_options.WatchInstructions = False,
    checkpoint: checkpoint_options.Checkpoint = None,
    checkpoint_every: checkpoint_options.Every = None,
    resume: checkpoint_options.Resume = None,
    directed: graph_options.Directed = False,
    format: graph_options.Format = None,
    columns: graph_options.Columns = None,
    header: graph_options.Header = None,
    encoding: graph_options.Encoding = None,
) -> None:
    """Run an application, and check its answer."""
    started = time.perf_counter()
    from updown import apps

    function = getattr(apps, app.replace("-", "_"))
    choices = _given(
        intersect=intersect,
        k=int(k) if k and k.isdigit() else k,
        shrink_edges=shrink_edges,
        min=least,
        method=method,
        without=without or None,
        source=first_vertex,
        iterations=iterations,
        tolerance=tolerance,
        paper_stop=paper_stop,
        binding=binding,
        memory_nodes=memory_nodes,
        block_size=block_size,
    )
    reading = _given(
        directed=directed or None, format=format, columns=columns, header=header, encoding=encoding
    )
    _refuse_foreign_options(app, function, choices, reading, out)
    if out is not None:
        outputs.check_result_file(source, out)
    options = machine_options.resolve(
        nodes, lanes, preset, settings, threads, max_cycles, max_memory
    )
    options |= machine_options.watching(watch, watch_instructions)
    saving = checkpoint_options.resolve(checkpoint, checkpoint_every, resume, out)

    graph = None
    with display.progress("reading the input", shown=source != "-"):
        if app in _TAKE_VECTORS:
            from updown.apps.vectors import read_vector

            data: Any = read_vector(source)
        else:
            data = graph = graph_options.load_graph(source, **reading)
    with display.progress("compiling") as options["on_progress"]:
        finished = function(data, check=not no_check, **choices, **options, **saving)
    if out is not None:
        _write_values(out, graph, finished)

    finished = display.since(started, finished)
    if json:
        print(display.as_json(finished))
    else:
        print(display.table(results.rows(finished) + display.cost_rows(finished)))


def _given(**options: object) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _refuse_foreign_options(
    app: App,
    function: Callable[..., "Run"],
    choices: Mapping[str, object],
    reading: Mapping[str, object],
    out: Path | None,
) -> None:
    foreign = [name for name in choices if name not in inspect.signature(function).parameters]
    if app in _TAKE_VECTORS:
        foreign += reading
    if app in _ONLY_COUNT and out is not None:
        foreign.append("out")
    if foreign:
        option = "--" + foreign[0].replace("_", "-")
        raise typer.BadParameter(f"{app} does not take this option", param_hint=option)
    method = f"--method {choices.get('method')}"
    given = {method, *("--" + name.replace("_", "-") for name in choices)}
    for first, second in _EXCLUSIVE:
        if {first, second} <= given:
            raise typer.BadParameter(f"it does not go with {second}", param_hint=first)


def _write_values(path: Path, graph: "Graph | None", finished: "Run") -> None:
    from updown.graphs.results import write_table, write_vertex_results

    if graph is None or "source" in finished.values:
        write_table(path, finished.values)
    else:
        write_vertex_results(path, graph, finished.values)
