"""The arguments that name a graph and say how to read it, for every command that takes one."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.apps import catalogue, inputs
from updown.cli import display, outputs
from updown.cli.groups import panel

if TYPE_CHECKING:
    from updown.graphs import Graph

_option = panel("Reading the input")

Input = Annotated[str, typer.Argument(metavar="INPUT", help=inputs.GRAPH.help, show_default=False)]


def _known_format(name: str | None) -> str | None:
    if name is not None:
        from updown.graphs.reading import FORMATS

        if name not in FORMATS:
            raise typer.BadParameter(f"choose from {', '.join(FORMATS)}")
    return name


def _two_columns(columns: str | None) -> str | None:
    if columns is not None:
        from updown.graphs.formats.choices import parse_columns

        with outputs.as_usage_error(None):
            parse_columns(columns)
    return columns


def _known_rule(name: str | None) -> str | None:
    if name is not None:
        from updown.graphs.weights import RULES

        if name not in RULES:
            raise typer.BadParameter(f"choose from {', '.join(RULES)}")
    return name


_FORMAT = _option(
    "--format",
    "NAME",
    "Override the format recognised from the content: edgelist, named-edgelist, mtx, metis, dimacs,"
    " ligra, adjacency, graphalytics, matrix, edge-index, graphml, gml, pajek, dot, json, sif,"
    " ntriples, lgl, parquet, excel, numpy, gv-nl or udg.",
    callback=_known_format,
)
_WEIGHTS = "Give a generated graph weights, or leave out those of a file."
_WEIGHT_COLUMN = "The column or attribute that holds the weights."
_REPEATED = "The weight that a repeated edge keeps: min (the default), max, sum, first or last."
_COLUMNS = _option(
    "--columns",
    "A,B",
    "The source and target columns of an edge list, by name or by number from 1.",
    callback=_two_columns,
)
_HEADER = "Whether the first row of an edge list names its columns."
_ENCODING = "The input's text encoding, such as cp1251, if it is not Unicode."
_SHUFFLE = "Put the vertices in a random order, which spreads hubs over the machine."


@dataclass(frozen=True)
class Reading:
    directed: Annotated[bool | None, _option("--directed", None, "Keep edges' direction.")] = None
    format: Annotated[str | None, _FORMAT] = None
    columns: Annotated[str | None, _COLUMNS] = None
    header: Annotated[
        bool | None, _option("--header/--no-header", None, _HEADER, show_default=False)
    ] = None
    encoding: Annotated[str | None, _option("--encoding", "NAME", _ENCODING)] = None
    weights: Annotated[
        bool | None, _option("--weights/--no-weights", None, _WEIGHTS, show_default=False)
    ] = None
    weight_column: Annotated[str | None, _option("--weight-column", "NAME", _WEIGHT_COLUMN)] = None
    repeated_weights: Annotated[
        str | None, _option("--repeated-weights", "RULE", _REPEATED, callback=_known_rule)
    ] = None
    shuffle: Annotated[bool | None, _option("--shuffle", None, _SHUFFLE)] = None
    shuffle_seed: Annotated[
        int | None, _option("--shuffle-seed", "N", "Shuffle with this seed (1).", min=0)
    ] = None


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
