"""The matrices of a learned model: given as arrays or in an .npz file, or drawn from a seed."""

import io
import os
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.bulk.resources import memory_bytes
from updown.errors import InputError
from updown.graphs import seeded
from updown.graphs.wording import printable, quoted

GivenMatrices = str | os.PathLike[str] | Mapping[str, ArrayLike] | Sequence[ArrayLike]

# Sums and products of such values stay finite, even as 32-bit floats.
_LARGEST = 1e30
_DAMAGE = (
    *(ValueError, TypeError, OverflowError, MemoryError, SyntaxError, TokenError),
    *(EOFError, RuntimeError, zlib.error, zipfile.BadZipFile),
)


def load_matrices(
    given: GivenMatrices, what: str, names: Sequence[str]
) -> tuple[str, list[NDArray[Any]]]:
    """What messages call `given`, and its matrices: those of these names, or in this order."""
    wanted = " and ".join(map(repr, names))
    if isinstance(given, str | os.PathLike):
        what = printable(str(given))
        given = _read_archive(Path(given), what, names)
    elif isinstance(given, list | tuple) and len(given) == len(names):
        given = dict(zip(names, given, strict=True))
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be an .npz file, or a mapping or a pair of {wanted}")
    if any(name not in given for name in names):
        found = ", ".join(map(quoted, list(given)[:8])) or "none"
        raise InputError(f"{what} must have the arrays {wanted}; found {found}")
    return what, [_as_matrix(given[name], f"{what}: {name!r}") for name in names]


def seeded_values(seed: Sequence[int], count: int, bound: float) -> NDArray[np.float64]:
    """Values spread evenly from -`bound` to `bound`."""
    return (2 * seeded.fractions(np.random.PCG64(seed), count) - 1) * bound


def _read_archive(path: Path, what: str, names: Sequence[str]) -> dict[str, Any]:
    """Arrays of other names are listed, but not read."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = {member.filename.removesuffix(".npy"): member for member in archive.filelist}
            wanted = {name: members[name] for name in names if name in members}
            if sum(member.file_size for member in wanted.values()) > memory_bytes() // 4:
                raise InputError(f"{what}: its arrays exceed a quarter of the memory")
            return dict.fromkeys(members) | {
                name: np.lib.format.read_array(io.BytesIO(archive.read(member)), allow_pickle=False)
                for name, member in wanted.items()
            }
    except InputError:
        raise
    except OSError as problem:
        raise InputError(f"cannot read {what}: {problem.strerror or problem}") from None
    except _DAMAGE as problem:
        cause = printable(str(problem))
        raise InputError(f"{what} cannot be read as an .npz file ({cause})") from None


def _as_matrix(values: ArrayLike, place: str) -> NDArray[Any]:
    try:
        matrix = np.asarray(values)
    except ValueError:
        raise InputError(f"{place} has rows of different lengths") from None
    if matrix.dtype.kind not in "iuf":
        raise InputError(f"{place} holds {matrix.dtype}, not real numbers")
    if matrix.ndim != 2 or matrix.size == 0:
        raise InputError(f"{place} has the shape {matrix.shape}, not that of a matrix")
    usable = np.abs(matrix) <= np.float64(_LARGEST)
    if not usable.all():
        row, column = np.unravel_index(usable.argmin(), matrix.shape)
        raise InputError(
            f"{place}, row {row}, column {column}: {matrix[row, column]} is not a number"
            f" from {-_LARGEST:g} to {_LARGEST:g}"
        )
    return matrix
