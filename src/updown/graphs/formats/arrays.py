"""NumPy's .npy and .npz: edges as rows or as columns, or a dense or sparse adjacency matrix."""

import zipfile
import zlib
from collections.abc import Callable
from dataclasses import replace
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.bulk.columns import open_bytes
from updown.bulk.resources import memory_bytes
from updown.errors import InputError
from updown.graphs import conversions
from updown.graphs.formats import grids, headings
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges, two_sided
from updown.graphs.labels import are_whole
from updown.graphs.limits import require_room
from updown.graphs.sources import Source
from updown.graphs.wording import printable, quoted

MAGIC = b"\x93NUMPY"

_EDGE_NAMES = ("edge_index", "edges", "edge_list", "adjacency", "adj")
_WEIGHT_NAMES = ("edge_weight", "edge_weights", "weight", "weights")
_DAMAGE = (ValueError, EOFError, OSError, KeyError, SyntaxError, TokenError, NotImplementedError)

Note = Callable[[str], None]


def read(source: Source, choices: Choices, note: Note) -> Edges:
    try:
        return _read(source, choices, lambda remark: note(f"{source.name}: {remark}"))
    except InputError as problem:
        named = str(problem).startswith((source.name, "cannot "))
        raise InputError(str(problem) if named else f"{source.name}: {problem}") from None
    except (*_DAMAGE, TypeError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error) as why:
        cause = printable(str(why).partition("\n")[0][:120])
        raise InputError(f"{source.name}: the NumPy data cannot be read ({cause})") from None


def _read(source: Source, choices: Choices, note: Note) -> Edges:
    with open_bytes(source.mapped()) as stream:
        if source.start.startswith(MAGIC):
            return _of_array(np.load(stream, allow_pickle=False), choices, note)
        with np.load(stream, allow_pickle=False) as archive:
            if sum(each.file_size for each in archive.zip.infolist()) > memory_bytes() // 4:
                raise InputError("unpacked, its arrays exceed a quarter of the memory")
            if "format" not in archive:
                return _of_archive(archive, choices, note)
        from scipy.sparse import load_npz

        stream.seek(0)
        matrix = load_npz(stream)
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
        return _of_matrix(matrix, choices, note)


def _of_archive(archive: Any, choices: Choices, note: Note) -> Edges:
    names = list(archive)
    if columns := headings.named_ends(names):
        edges = _of_pairs(np.stack([archive[names[at]].astype(object) for at in columns], axis=1))
    elif name := next((n for n in _EDGE_NAMES if n in names), len(names) == 1 and names[0]):
        edges = _of_array(archive[name], choices, note, name == "edge_index")
    else:
        found = ", ".join(map(quoted, names[:8]))
        raise InputError(f"expected an array named edge_index or edges, but found {found}")
    wanted = [choices.weight_column] if choices.weight_column else _WEIGHT_NAMES
    if choices.weights and (name := next((each for each in wanted if each in names), None)):
        if (weights := archive[name]).shape != (len(edges),):
            raise InputError(f"{quoted(name)} has shape {weights.shape} for {len(edges):,} edges")
        return replace(edges, weights=_weights(weights))
    return edges


def _of_array(array: NDArray[Any], choices: Choices, note: Note, lies: bool = False) -> Edges:
    """An array that `lies` has an edge in each column."""
    if array.ndim != 2 or array.dtype.kind not in "biufUS":
        raise InputError(f"an array of shape {array.shape} and type {array.dtype} is no graph")
    rows, width = array.shape
    if rows == width > 3 or (rows == width == 3 and not array.diagonal().any()):
        return _of_matrix(
            array.astype(np.float64) if array.dtype == np.float16 else array, choices, note
        )
    lies |= width > 3 or (array.shape == (2, 3) and array.dtype.kind in "iu")
    table = array.T if lies else array
    if table.shape[1] not in (2, 3):
        raise InputError(f"shape {array.shape} is neither square nor of 2 or 3 rows or columns")
    if max(array.shape) <= 3:
        note(f"read each {'column' if lies else 'row'} as an edge")
    edges = _of_pairs(table[:, :2])
    has_weights = choices.weights and table.shape[1] == 3
    return replace(edges, weights=_weights(table[:, 2])) if has_weights else edges


def _of_pairs(pairs: NDArray[Any]) -> Edges:
    if pairs.dtype.kind == "f":
        if not are_whole(pairs):
            raise InputError(
                "the ends of its edges are not whole numbers that their type holds exactly"
            )
        pairs = pairs.astype(np.int64)
    return Edges(
        *conversions.numbered_ends(pairs.astype(str) if pairs.dtype.kind == "S" else pairs)
    )


def _weights(values: NDArray[Any]) -> Any:
    return conversions.listed_weights(values, lambda at: f"edge {at + 1}")


def _of_matrix(matrix: Any, choices: Choices, note: Note) -> Edges:
    require_room("the matrix", sum(matrix.shape))
    (rows, columns), ends, weights = conversions.matrix_entries(matrix)
    if rows == columns:
        return grids.as_matrix(Edges(np.arange(rows), ends, weights=weights), choices)
    note("not square, so rows and columns are separate vertices (row:0 ...)")
    edges = two_sided(np.arange(rows), np.arange(columns), ends, ("row", "column"))
    return replace(edges, weights=weights if choices.weights else None)
