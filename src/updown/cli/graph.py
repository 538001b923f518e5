"""`updown graph`: look at, convert and generate graphs."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from updown.cli import display, graph_options
from updown.cli.groups import Json, given, with_groups
from updown.cli.help_pages import Command, Group
from updown.cli.outputs import as_usage_error, check_outputs

if TYPE_CHECKING:
    from updown.graphs import Graph

app = typer.Typer(cls=Group, help="Look at, convert and generate graphs.", no_args_is_help=True)

Output = Annotated[
    Path,
    typer.Argument(
        metavar="OUTPUT",
        help="The file to write: .udg (binary), .mtx, .csv, .tsv, .txt or .edges,"
        " with .gz, .bz2 or .xz to compress it.",
        show_default=False,
    ),
]


@app.command("info", cls=Command)
@with_groups
def info(
    source: graph_options.Input,
    *,
    as_json: Json = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write each vertex's degree to a .csv or .npz file."),
    ] = None,
    reading: graph_options.Reading,
) -> None:
    """Show how a graph is read: its size and degrees."""
    import numpy as np

    from updown.graphs.labels import is_text
    from updown.graphs.results import check_result_path, write_vertex_results
    from updown.graphs.transforms import have_edges, weight_sum

    if out is not None:
        with as_usage_error("--out"):
            check_result_path(out)
    check_outputs([source], {"--out": out})
    graph = graph_options.load_graph(source, **given(reading))
    with display.progress("counting"):
        linked = have_edges(graph)
        _ = graph.neighbors  # A stored graph is verified as it is first used.
    facts: dict[str, object] = {
        "vertices": graph.vertices,
        "edges": graph.edges,
        "directed": graph.directed,
        "max_degree": int(graph.degrees.max(initial=0)),
        "isolated_vertices": graph.vertices - int(np.count_nonzero(linked)),
        "labels": "text" if is_text(graph.labels) else "integer",
        "weighted": graph.weighted,
    }
    if graph.weighted:
        facts["weight_sum"] = weight_sum(graph)
    if out is not None:
        write_vertex_results(
            out, graph, {"degree": graph.degrees}, on_note=graph_options.print_note
        )
    rows = [(name.replace("_", " ").capitalize(), _shown(value)) for name, value in facts.items()]
    print(json.dumps(facts, indent=2) if as_json else display.table(rows))


@app.command("convert", cls=Command)
@with_groups
def convert(
    source: graph_options.Input,
    output: Output,
    *,
    layout: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Write the UpDown authors' files. OUTPUT is NAME_gv.bin for triangles, ktruss,"
            " kcore, strong-components, louvain, pagerank or fastsim3, and NAME.bin for push-pull.",
        ),
    ] = None,
    max_degree: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, help="Split the layout's vertices down to this degree."),
    ] = None,
    reading: graph_options.Reading,
) -> None:
    """Write a graph in another format. A .udg file opens at once."""
    _check_output(output, source, layout, max_degree)
    graph = graph_options.load_graph(source, **given(reading))
    _save(graph, output, layout, max_degree)


@app.command(cls=Command)
def generate(
    generator: Annotated[
        str,
        typer.Argument(
            metavar="GENERATOR",
            help="graph500:N, rmat:N, er:N or forest-fire:N, for 2^N vertices; or a product of"
            " stars, such as theory:25-81-256-B1k.",
            show_default=False,
        ),
    ],
    output: Output,
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="The random seed.")] = 1,
    edge_factor: Annotated[
        int | None,
        typer.Option(
            metavar="N", min=1, help="Edges drawn per vertex, except by forest-fire (16)."
        ),
    ] = None,
    directed: Annotated[bool, typer.Option("--directed", help="Keep edges' direction.")] = False,
    weights: Annotated[bool, typer.Option("--weights", help="Draw weights from (0, 1].")] = False,
) -> None:
    """Write a seeded random graph."""
    from updown import graphs
    from updown.bulk.team import working_together

    _check_output(output, None)
    with display.progress("generating"), working_together():
        graph = graphs.generate(
            generator, seed=seed, edge_factor=edge_factor, directed=directed, weights=weights
        )
    _save(graph, output)


@app.command(cls=Command)
def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Remove all of them.")] = False,
    as_json: Json = False,
) -> None:
    """List the large graphs and layouts that are kept for later runs."""
    from updown.bulk import folders, shelf
    from updown.bulk.resources import gibibytes

    limit = shelf.limit_bytes()
    if clear:
        graph_options.print_note(f"freed {gibibytes(shelf.clear())}")
    entries = shelf.entries()[::-1]
    used, folder = sum(entry.size for entry in entries), str(folders.for_arrays())
    if as_json:
        listed = [{"what": entry.what, "bytes": entry.size} for entry in entries]
        facts = {"folder": folder, "bytes": used, "limit_bytes": limit, "entries": listed}
        print(json.dumps(facts, indent=2))
        return
    rows = [[gibibytes(entry.size), entry.what] for entry in entries]
    total = [gibibytes(used), f"in all, of at most {gibibytes(limit)}, in {folder}"]
    print(display.columns([*rows, total], figures=1))


def _check_output(
    output: Path, source: str | None, layout: str | None = None, max_degree: int | None = None
) -> None:
    from updown.graphs.writing import written_paths

    with as_usage_error("OUTPUT"):
        paths = written_paths(output, layout, max_degree)
    for path in paths:
        check_outputs([source], {"OUTPUT": path})


def _save(
    graph: "Graph", output: Path, layout: str | None = None, max_degree: int | None = None
) -> None:
    from updown.graphs import write_graph

    with display.progress("writing"):
        write_graph(
            graph, output, layout=layout, max_degree=max_degree, on_note=graph_options.print_note
        )


def _shown(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:,}" if isinstance(value, int | float) else str(value)
