"""Values for each vertex or edge, written under the graph's own labels as CSV or .npz."""

import codecs
import os
import zipfile
from collections.abc import Callable, Mapping
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.bulk.resources import memory_bytes
from updown.errors import InputError
from updown.files import open_atomically
from updown.graphs import tables
from updown.graphs.arguments import require_graph
from updown.graphs.graph import Graph
from updown.graphs.labels import Labels, is_text
from updown.graphs.shuffling import in_original_order
from updown.graphs.writing import Note

_NPZ_VERSION = 1
_VERSION_KEY = "format_version"

_Table = dict[str, NDArray[Any]]


def check_result_path(path: str | os.PathLike[str]) -> None:
    """Refuse a name that cannot be written, before the work that would be lost."""
    path = Path(path)
    if path.suffix.lower() not in (".csv", ".npz"):
        raise InputError(f"cannot write {path}: a result file's name ends in .csv or .npz")


def write_vertex_results(
    path: str | os.PathLike[str],
    graph: Graph,
    columns: Mapping[str, ArrayLike],
    *,
    on_note: Note | None = None,
) -> None:
    """Write a row for each vertex: its label as `vertex`, then its value in each column.

    The rows are in order of label. `on_note` is told if CSV changes a label.
    """
    require_graph("write_vertex_results", graph)
    _write(
        Path(path), {"vertex": graph.labels}, columns, on_note, partial(in_original_order, graph)
    )


def write_edge_results(
    path: str | os.PathLike[str],
    graph: Graph,
    columns: Mapping[str, ArrayLike],
    *,
    pairs: ArrayLike | None = None,
    on_note: Note | None = None,
) -> None:
    """Write a row for each edge: `source`, `target`, then its value in each column.

    The rows are those of `graph.to_edges()`, or else `pairs`, an (m, 2) array of vertex indices.
    """
    require_graph("write_edge_results", graph)
    ends = graph.to_edges() if pairs is None else _labels_of(graph, np.asarray(pairs))
    _write(Path(path), {"source": ends[:, 0], "target": ends[:, 1]}, columns, on_note)


def write_table(
    path: str | os.PathLike[str],
    columns: Mapping[str, NDArray[Any]],
    *,
    on_note: Note | None = None,
) -> None:
    """Write columns of one length as they are."""
    _write(Path(path), dict(columns), {}, on_note)


def _labels_of(graph: Graph, pairs: NDArray[Any]) -> Labels:
    if not pairs.size:
        return graph.labels[:0].reshape(0, 2)
    shaped = pairs.shape[1:] == (2,) and pairs.dtype.kind in "iu"
    if not shaped or pairs.min() < 0 or pairs.max() >= graph.vertices:
        raise InputError(f"pairs must be an (m, 2) array of indices below {graph.vertices:,}")
    return np.asarray(graph.labels[pairs])


def _write(
    path: Path,
    keys: _Table,
    columns: Mapping[str, ArrayLike],
    on_note: Note | None,
    arrange: Callable[[NDArray[Any]], NDArray[Any]] = np.asarray,
) -> None:
    check_result_path(path)
    if not hasattr(columns, "items"):  # A data frame serves, though it is no Mapping.
        raise InputError(
            "columns is a mapping from names to arrays, as in {'score': values},"
            f" not {type(columns).__name__}"
        )
    table, rows = dict(keys), len(next(iter(keys.values())))
    for name, values in columns.items():
        if name in table or name == _VERSION_KEY:
            raise InputError(f"a result column cannot be named {name!r}")
        table[name] = np.asarray(values)
        if table[name].shape != (rows,):
            raise InputError(f"column {name!r} has shape {table[name].shape}, not ({rows},)")
    table = {name: arrange(column) for name, column in table.items()}
    is_csv = path.suffix.lower() == ".csv"
    with open_atomically(path) as stream:
        (_write_csv if is_csv else _write_npz)(stream, table)
    texts = chain.from_iterable(column for column in table.values() if is_text(column))
    if on_note and is_csv and (remark := tables.describe_guards(texts)):
        on_note(f"{path}: {remark}; .npz keeps them as they are")


def _write_csv(stream: IO[bytes], table: _Table) -> None:
    texts = (column for column in table.values() if is_text(column))
    if not all(str(value).isascii() for column in texts for value in column):
        stream.write(codecs.BOM_UTF8)  # Without it, Excel assumes a legacy code page.
    stream.write(",".join(map(tables.cell, table)).encode() + b"\n")
    tables.write_rows(stream, list(table.values()), ",")


def _write_npz(stream: IO[bytes], table: _Table) -> None:
    with zipfile.ZipFile(stream, "w") as archive:
        for name, column in {**table, _VERSION_KEY: np.array(_NPZ_VERSION)}.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, _without_objects(name, column), allow_pickle=False)


def _without_objects(name: str, column: NDArray[Any]) -> NDArray[Any]:
    """Objects would be pickled, so they become fixed-width text."""
    if column.dtype.kind not in "OT":
        return column
    texts = [str(value) for value in column.tolist()]
    if 4 * len(texts) * max(map(len, texts), default=0) > memory_bytes() // 2:
        raise InputError(f"column {name!r} has a text too long for .npz; write CSV instead")
    return np.array(texts, dtype=str)
