"""From a path, standard input or a generator's name to a Graph."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from updown.bulk import pages
from updown.errors import InputError
from updown.graphs import binary, rearranging
from updown.graphs.formats import gv_nl, recognition
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.layout import Choices, parse_columns
from updown.graphs.generators import generate, names_generator
from updown.graphs.graph import Graph
from updown.graphs.limits import require_room
from updown.graphs.sources import Source, open_source
from updown.graphs.text import Text
from updown.graphs.wording import counted, quoted

FORMATS = (*recognition.EDGE_LISTS, *recognition.READERS, "gv-nl", "udg")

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
    on_note: Note | None = None,
) -> Graph:
    """Read a file, `-` for standard input, or a generator such as `rmat:16`, as a simple graph.

    The format is recognised from the content unless `format` names it. In an edge list, `columns`
    are the source and target, by name or by number from 1, and `header` says whether the first row
    names the columns. `on_note` is called with each remark on what was dropped or guessed.
    Raises InputError for a file that is damaged or ambiguous.
    """
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "read_graph takes a path, '-' or a generator's name,"
            f" not {type(source).__name__}; {_instead_of_reading(source)}"
        )
    if format is not None and format not in FORMATS:
        raise InputError(f"unknown format {quoted(format)}; choose from {', '.join(FORMATS)}")
    choices = Choices(None if columns is None else parse_columns(columns), header)
    if isinstance(source, str) and names_generator(source):
        if (format, encoding, choices) != (None, None, Choices()):
            raise InputError(f"{source} is generated, so options for reading a file do not apply")
        return generate(source, directed=directed)
    note = on_note or (lambda remark: None)
    opened = open_source(None if source == "-" else Path(source), note)
    recognition.refuse_foreign_bytes(opened)
    format = format or _binary_format(opened)
    if format in ("udg", "gv-nl") and choices != Choices():
        raise InputError(f"{opened.name}: --columns and --header are for edge lists")
    if format == "udg":
        return _with_direction(binary.read(opened), directed, opened.name, note)
    if format == "gv-nl":
        return _simplify(gv_nl.read(opened), directed, opened.name, note)
    edges = recognition.read_text(Text(opened, encoding, note), format, choices)
    return _simplify(edges, directed, opened.name, note)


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
    return "gv-nl" if gv_nl.is_named(source) else None


def _with_direction(graph: Graph, directed: bool, name: str, note: Note) -> Graph:
    if graph.directed and not directed:
        note(f"{name}: {_DIRECTION_DROPPED}")
        return graph.undirected()
    if directed and not graph.directed:
        note(f"{name}: the graph is undirected, so each edge is read in both directions")
        return Graph(graph.offsets, graph.neighbors, graph.labels, directed=True)
    return graph


def _simplify(edges: Edges, directed: bool, name: str, note: Note) -> Graph:
    require_room(name, len(edges.labels))
    one_way = directed and not edges.symmetric
    rows = rearranging.from_ends(name, edges.ends, len(edges.labels), directed=one_way)
    graph = Graph(*rows, edges.labels, directed=one_way)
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
    return _with_direction(graph, directed, name, note)


def _has_one_way_arc(edges: Edges, listed: int, undirected: Graph) -> bool:
    """A file that calls itself directed and lists each arc both ways has no direction to lose."""
    if listed < 2 * undirected.edges:
        return True
    _, arcs = rearranging.from_ends("the graph", edges.ends, undirected.vertices, directed=True)
    return len(arcs) < 2 * undirected.edges
