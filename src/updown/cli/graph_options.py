"""The arguments that name a graph and say how to read it, for every command that takes one."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from updown.graphs import Graph

_PANEL = "Reading the graph"

Input = Annotated[
    str,
    typer.Argument(
        metavar="INPUT",
        help="A graph file, - for standard input, or rmat:N, er:N or forest-fire:N (2^N vertices).",
        show_default=False,
    ),
]
Directed = Annotated[
    bool,
    typer.Option("--directed", help="Keep the direction of the edges.", rich_help_panel=_PANEL),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="The input's format. By default it is recognised from the content.",
        rich_help_panel=_PANEL,
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="A,B",
        help="The source and target columns of an edge list, by name or by number from 1.",
        rich_help_panel=_PANEL,
    ),
]
Header = Annotated[
    bool | None,
    typer.Option(
        "--header/--no-header",
        help="Whether the first row of an edge list names its columns.",
        show_default=False,
        rich_help_panel=_PANEL,
    ),
]
Encoding = Annotated[
    str | None,
    typer.Option(
        "--encoding",
        metavar="NAME",
        help="The input's text encoding, such as cp1251, if it is not Unicode.",
        rich_help_panel=_PANEL,
    ),
]


def load_graph(
    source: str,
    *,
    directed: bool = False,
    format: str | None = None,
    columns: str | None = None,
    header: bool | None = None,
    encoding: str | None = None,
) -> "Graph":
    """Read the graph, and say on standard error what was dropped or guessed."""
    from updown.graphs import read_graph

    return read_graph(
        source,
        directed=directed,
        format=format,
        columns=columns,
        on_note=lambda note: print(f"note: {note}", file=sys.stderr),
    )
