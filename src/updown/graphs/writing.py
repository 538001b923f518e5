"""A graph as a file, in the format that the file's name implies."""

import bz2
import gzip
import lzma
import os
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.files import open_atomically, require_space
from updown.graphs import binary, csr, tables
from updown.graphs.arguments import require_graph
from updown.graphs.formats.gv_nl import writing as gv_nl
from updown.graphs.graph import Graph, Shuffled, with_rows_as
from updown.graphs.labels import is_text
from updown.graphs.pieces import Rows
from updown.graphs.transforms import have_edges, pieces_of
from updown.graphs.weights import Values
from updown.graphs.wording import counted

Note = Callable[[str], None]
_Writer = Callable[[Graph, IO[bytes], Note], None]

_COMPRESSORS: dict[str, Callable[[IO[bytes]], Any]] = {
    # Without a name or a time in it, the same graph gives the same bytes.
    ".gz": lambda stream: gzip.GzipFile("", "wb", 4, stream, mtime=0),
    ".bz2": lambda stream: bz2.open(stream, "wb"),  # noqa: SIM115
    ".xz": lambda stream: lzma.open(stream, "wb", preset=1),  # noqa: SIM115
}


def write_graph(
    graph: Graph,
    path: str | os.PathLike[str],
    *,
    layout: str | None = None,
    max_degree: int | None = None,
    on_note: Note | None = None,
) -> None:
    """Write .udg, .mtx, .csv or a tab-separated edge list, compressed if .gz, .bz2 or .xz follows.

    Only .udg keeps everything; `on_note` is told what another format loses. A `layout` writes the
    UpDown authors' files instead, and some layouts split the vertices that pass `max_degree`.
    """
    require_graph("write_graph", graph)
    path = Path(path)

    def note(remark: str) -> None:
        if on_note:
            on_note(f"{path}: {remark}")

    if _is_for_authors(path, layout, max_degree):
        gv_nl.write(graph, path, layout, max_degree, note)
        return
    writer = _choose_writer(path)
    compress = _COMPRESSORS.get(path.suffix.lower(), nullcontext)
    if isinstance(graph, Shuffled):  # Reading a file puts the vertices in order of label.
        note("numbered the vertices from 0 in their shuffled order")
        graph = with_rows_as(graph, np.arange(graph.vertices), graph.directed)
    try:
        _ = graph.weighted or graph.weights
    except InputError as problem:
        note(f"left out the weights, because of {problem}")
    if path.suffix.lower() == ".udg":
        require_space(path, binary.least_bytes(graph))
    with open_atomically(path) as file, compress(file) as stream:
        writer(graph, stream, note)


def written_paths(path: Path, layout: str | None, max_degree: int | None) -> list[Path]:
    """The files that `write_graph` would write. Raises InputError for what it would refuse."""
    if _is_for_authors(path, layout, max_degree):
        return gv_nl.paths_for(path, layout, max_degree)
    _choose_writer(path)
    return [path]


def _is_for_authors(path: Path, layout: str | None, max_degree: int | None) -> bool:
    return layout is not None or max_degree is not None or path.name.endswith("_gv.bin")


def _choose_writer(path: Path) -> _Writer:
    plain = path.with_suffix("") if path.suffix.lower() in _COMPRESSORS else path
    if plain.suffix.lower() not in _WRITERS:
        raise InputError(
            f"cannot tell the format of {path}: end its name with {', '.join(_WRITERS)},"
            f" and optionally {', '.join(_COMPRESSORS)}"
        )
    return _WRITERS[plain.suffix.lower()]


def _edges(graph: Graph) -> Iterator[tuple[NDArray[np.int32], list[Values]]]:
    """Some sources and their targets at a time, and a column of weights if there are any.

    An undirected edge appears at its lower end.
    """
    weights = graph.weights if graph.weighted else None

    def ends_of(rows: Rows) -> tuple[NDArray[np.int32], list[Values]]:
        ends = np.stack([rows.sources, rows.targets])
        kept = slice(None) if graph.directed else ends[0] < ends[1]
        return ends[:, kept], [] if weights is None else [weights[rows.arcs][kept]]

    for ends, more in pieces_of(graph).in_order(ends_of, "writing"):
        for part in csr.steps(ends.shape[1]):
            yield ends[:, part], [column[part] for column in more]


def _write_edge_list(separator: str, graph: Graph, stream: IO[bytes], note: Note) -> None:
    linked = have_edges(graph)
    kept = int(linked.sum())
    if lost := graph.vertices - kept:
        note(f"left out {counted(lost, 'vertex', 'vertices')} without an edge; .udg keeps them")
    named = is_text(graph.labels)
    if named and (remark := tables.describe_guards(graph.labels[linked])):
        note(f"{remark}; .udg keeps them as they are")
    if separator == "\t":
        stream.write(b"# Directed graph\n" if graph.directed else b"# Undirected graph\n")
        stream.write(f"# Nodes: {kept} Edges: {graph.edges}\n".encode())
    if separator == "," or ((named or graph.weighted) and graph.edges):
        names = ["source", "target", *["weight"] * graph.weighted]
        stream.write(f"{separator.join(names)}\n".encode())
    for ends, weights in _edges(graph):
        tables.write_rows(stream, [*graph.labels[ends], *weights], separator)


def _write_matrix_market(graph: Graph, stream: IO[bytes], note: Note) -> None:
    size = graph.vertices
    if not np.array_equal(graph.labels, np.arange(1, size + 1)):
        note("numbered the vertices from 1 in order of label; .udg keeps the labels")
    symmetry = "general" if graph.directed else "symmetric"
    field = "real" if graph.weighted else "pattern"
    stream.write(f"%%MatrixMarket matrix coordinate {field} {symmetry}\n".encode())
    stream.write(f"{size} {size} {graph.edges}\n".encode())
    for ends, weights in _edges(graph):  # A symmetric matrix stores its lower triangle.
        tables.write_rows(stream, [*(ends if graph.directed else ends[::-1]) + 1, *weights], " ")


_WRITERS: dict[str, _Writer] = {
    ".udg": lambda graph, stream, note: binary.write(graph, stream),
    ".mtx": _write_matrix_market,
    ".csv": partial(_write_edge_list, ","),
    **dict.fromkeys((".tsv", ".txt", ".edges"), partial(_write_edge_list, "\t")),
}
