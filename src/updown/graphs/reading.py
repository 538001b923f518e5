"""From a path, standard input or a generator's name to a Graph."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import binary, rearranging
from updown.graphs import weights as weighing
from updown.graphs.formats import arrays, excel, parquet, recognition
from updown.graphs.formats.choices import Choices, parse_columns
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.gv_nl import reading as gv_nl
from updown.graphs.generators import generate, names_generator
from updown.graphs.graph import Graph, with_rows_as, without_direction
from updown.graphs.limits import require_room
from updown.graphs.sources import Source, open_source, zipped_format
from updown.graphs.text import Text
from updown.graphs.weights import Repeats, Unusable
from updown.graphs.wording import counted, quoted

FORMATS = (
    *recognition.EDGE_LISTS,
    *recognition.READERS,
    "parquet",
    "excel",
    "numpy",
    "gv-nl",
    "udg",
)

Note = Callable[[str], None]

_DIRECTION_DROPPED = "dropped the direction of the edges, which --directed keeps"


def read_graph(
    source: str | os.PathLike[str],
    *,
    directed: bool = False,
    format: str | None = None,
    columns: str | Sequence[str | int] | None = None,
    header: bool | None = None,
    encoding: str | None = None,
    weights: bool | None = None,
    weight_column: str | int | None = None,
    repeated_weights: str | None = None,
    on_note: Note | None = None,
) -> Graph:
    """Read a file, `-` for standard input, or a generator such as `rmat:16`, as a simple graph.

    The format is recognised from the content unless `format` names it. In an edge list, `columns`
    are the source and target, by name or by number from 1, and `header` says whether the first row
    names the columns. `on_note` is called with each remark on what was dropped or guessed.
    A file's weights are read unless `weights` is False, and a generator draws some if it is True.
    Raises InputError for a file that is damaged or ambiguous.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "read_graph takes a path, '-' or a generator's name,"
            f" not {type(source).__name__}; {_instead_of_reading(source)}"
        )
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {quoted(format)}; choose from {', '.join(FORMATS)}")
    if weights is False and weight_column is not None:
        raise InputError("--weight-column names weights, which --no-weights leaves out")
    note = on_note or (lambda remark: None)
    weighing.repeats_by(repeated_weights)
    choices = Choices(
        None if columns is None else parse_columns(columns),
        header,
        weights=weights is not False,
        weight_column=None if weight_column is None else str(weight_column),
    )
    if isinstance(source, str) and names_generator(source):
        if (format, encoding, weight_column) != (None, None, None) or choices.is_about_table:
            raise InputError(f"{source} is generated, so options for reading a file do not apply")
        return generate(source, directed=directed, weights=bool(weights))
    opened = open_source(None if source == "-" else Path(source), note)
    recognition.refuse_foreign_bytes(opened)
    format, name = format or _binary_format(opened), opened.name
    if format in ("udg", "gv-nl", "numpy") and choices.is_about_table:
        raise InputError(f"{name}: --columns and --header are for edge lists")
    repeats = Repeats(repeated_weights, lambda remark: note(f"{name}: {remark}"))
    if format == "udg":
        graph = _with_direction(binary.read(opened, choices.weights), directed, repeats)
    else:
        graph = _simplify(
            _listed(opened, format, encoding, choices, note), directed, name, repeats, note
        )
    if weight_column is not None and not graph.weighted and graph.edges:
        _ = graph.weights  # If one is bad, that is the cause.
        raise InputError(f"{name} has no weights under {quoted(weight_column)}")
    return graph


def _listed(
    source: Source, format: str | None, encoding: str | None, choices: Choices, note: Note
) -> Edges:
    if format == "gv-nl":
        return gv_nl.read(source)
    if format == "parquet":
        return parquet.read(source, choices, note)
    if format == "numpy":
        return arrays.read(source, choices, note)
    if format == "excel":
        source, format, encoding = excel.as_text(source, note), None, None
    return recognition.read_text(Text(source, encoding, note), format, choices)


def _instead_of_reading(source: object) -> str:
    if isinstance(source, Graph):
        return "this is a Graph already"
    if hasattr(source, "read"):
        return "pass the file's path instead of opening it"
    if isinstance(source, bytes):
        return "pass a path as str or Path"
    if hasattr(source, "is_multigraph"):
        return "convert a NetworkX graph with Graph.from_networkx"
    return "use Graph.from_edges for pairs of labels, or Graph.from_scipy for a matrix"


def _binary_format(source: Source) -> str | None:
    if source.start.startswith(binary.MAGIC) or source.filename.lower().endswith(".udg"):
        return "udg"
    if gv_nl.is_named(source):
        return "gv-nl"
    if source.start.startswith(parquet.MAGIC):
        return "parquet"
    if source.start.startswith(arrays.MAGIC):
        return "numpy"
    return zipped_format(source) or ("gv-nl" if gv_nl.is_one_file(source) else None)


def _with_direction(graph: Graph, directed: bool, repeats: Repeats) -> Graph:
    if graph.directed and not directed:
        repeats.warn(_DIRECTION_DROPPED)
        graph = without_direction(graph, repeats)
        _ = graph.weights  # Any note on them is due now.
    elif directed and not graph.directed:
        repeats.warn("the graph is undirected, so each edge is read in both directions")
        graph = with_rows_as(graph, graph.labels, directed=True)
    return graph


def _simplify(edges: Edges, directed: bool, name: str, repeated: Repeats, note: Note) -> Graph:
    require_room(name, len(edges.labels))
    one_way, weights = directed and not edges.symmetric, edges.weights
    rows = rearranging.from_ends(name, edges.ends, len(edges.labels), directed=one_way)
    if isinstance(weights, Unusable):
        weights = (
            weights if weights.cause.startswith(name) else Unusable(f"{name}, {weights.cause}")
        )
        note(f"{weights.cause}, so a run that needs weights will refuse this graph")
    elif weights is not None:
        weights = weighing.of_ends(rows, edges.labels, edges.ends, weights, one_way, repeated)
    graph = Graph(*rows, edges.labels, one_way, weights)
    loops = sum(int(np.count_nonzero(ends[0::2] == ends[1::2])) for ends in pages.walk(edges.ends))
    repeats = len(edges) - loops - graph.edges
    dropped = [counted(loops, "self-loop")] if loops else []
    if repeats:
        dropped.append(
            counted(repeats, "duplicate edge") + ("" if one_way else " (in either direction)")
        )
    if dropped:
        note(f"{name}: dropped {' and '.join(dropped)}")
    if edges.directed and not directed and _has_one_way_arc(edges, len(edges) - loops, graph):
        note(f"{name}: {_DIRECTION_DROPPED}")
    return _with_direction(graph, directed, repeated)


def _has_one_way_arc(edges: Edges, listed: int, undirected: Graph) -> bool:
    """A file that calls itself directed and lists each arc both ways has no direction to lose."""
    if listed < 2 * undirected.edges:
        return True
    _, arcs = rearranging.from_ends("the graph", edges.ends, undirected.vertices, directed=True)
    return len(arcs) < 2 * undirected.edges
