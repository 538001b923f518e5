"""The arguments that name a graph and say how to read it, for every command that takes one."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.apps import catalogue, inputs
from updown.cli import display, outputs
from updown.errors import InputError

if TYPE_CHECKING:
    from updown.graphs import Graph

_PANEL = "Reading the input"


def _known_format(name: str | None) -> str | None:
    if name is not None:
        from updown.graphs.reading import FORMATS

        if name not in FORMATS:
            raise typer.BadParameter(f"choose from {', '.join(FORMATS)}")
    return name


def _two_columns(columns: str | None) -> str | None:
    if columns is not None:
        from updown.graphs.formats.layout import parse_columns

        try:
            parse_columns(columns)
        except InputError as problem:
            raise typer.BadParameter(str(problem)) from None
    return columns


Input = Annotated[
    str,
    typer.Argument(metavar="INPUT", help=inputs.GRAPH.help, show_default=False),
]
Directed = Annotated[
    bool | None,
    typer.Option("--directed", help="Keep the direction of the edges.", rich_help_panel=_PANEL),
]
Format = Annotated[
    str | None,
    typer.Option(
        "--format",
        metavar="NAME",
        help="Override the format recognised from the content: edgelist, named-edgelist, mtx,"
        " metis, dimacs, ligra, adjacency, graphalytics, gv-nl or udg.",
        callback=_known_format,
        rich_help_panel=_PANEL,
    ),
]
Columns = Annotated[
    str | None,
    typer.Option(
        "--columns",
        metavar="A,B",
        help="The source and target columns of an edge list, by name or by number from 1.",
        callback=_two_columns,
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

Shuffle = Annotated[
    bool | None,
    typer.Option(
        "--shuffle",
        help="Put the vertices in a random order, which spreads hubs over the machine.",
        rich_help_panel=_PANEL,
    ),
]
ShuffleSeed = Annotated[
    int | None,
    typer.Option(
        "--shuffle-seed",
        metavar="N",
        min=0,
        help="Shuffle with this seed (1).",
        rich_help_panel=_PANEL,
    ),
]


@dataclass(frozen=True)
class Reading:
    directed: Directed = None
    format: Format = None
    columns: Columns = None
    header: Header = None
    encoding: Encoding = None
    shuffle: Shuffle = None
    shuffle_seed: ShuffleSeed = None


def print_note(note: str) -> None:
    print(f"note: {note}", file=sys.stderr)


def load_graph(
    source: str, shuffle: bool = False, shuffle_seed: int | None = None, **options: Any
) -> "Graph":
    """Read the graph, and say on standard error what was dropped or guessed."""
    from updown.bulk.team import working_together
    from updown.graphs import read_graph

    with outputs.as_usage_error("INPUT"):
        catalogue.refuse_other_generator(inputs.GRAPH, source)
    with display.progress("reading the input", shown=source != "-"), working_together():
        graph = read_graph(source, **options, on_note=print_note)
        if shuffle_seed is not None:
            return graph.shuffled(shuffle_seed)
        return graph.shuffled() if shuffle else graph
