"""The input of the vector applications, as one dimension of int64 or float64."""

import io
import re
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.apps.vector_text import parse_vector
from updown.bulk.resources import memory_bytes
from updown.errors import InputError
from updown.graphs.sources import Source, open_source
from updown.graphs.text import Text
from updown.graphs.wording import printable, quoted

_GENERATOR = "random:"
_BYTES_PER_VALUE = 32  # The input, two arrays in simulated DRAM, and the result.
_INTEGERS = np.iinfo(np.int64)


def read_vector(source: str) -> NDArray[Any]:
    """Read a text or `.npy` file, `-` for standard input, or `random:N` for 2^N integers.

    The result is int64 if every number is written as an integer, and otherwise float64.
    """
    if isinstance(source, str) and source.startswith(_GENERATOR):
        return _generate(source)
    opened = open_source(None if source == "-" else Path(source), lambda remark: None)
    if opened.start.startswith(np.lib.format.MAGIC_PREFIX):
        return as_vector(_load_array(opened), opened.name)
    return parse_vector(Text(opened, None, lambda remark: None))


def as_vector(values: ArrayLike, name: str = "the vector") -> NDArray[Any]:
    """The values as int64 or float64, if that changes none of them."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} is not a flat list of numbers") from None
    if array.ndim == 0:
        raise InputError(f"{name} must be an array or list of numbers, not {quoted(values)}")
    if sum(length != 1 for length in array.shape) > 1:
        raise InputError(f"{name} has the shape {array.shape}, not that of one row or column")
    # NumPy turns a list with a large integer into reals or objects.
    if isinstance(values, list | tuple) and all(isinstance(item, int) for item in values):
        array = np.array(values, object)
    elif array.dtype.kind not in "biuf" or array.dtype.itemsize > 8:
        raise InputError(f"{name} holds {array.dtype}, not integers or reals of up to 64 bits")
    array = array.reshape(-1)

    if array.dtype.kind == "f":
        _refuse_any(name, array, np.isnan(array), "is not a number")
        return np.ascontiguousarray(array, np.float64)
    if array.dtype.kind in "uO":
        outside = (array < _INTEGERS.min) | (array > _INTEGERS.max)
        _refuse_any(name, array, outside, "does not fit a signed 64-bit integer")
    return np.ascontiguousarray(array, np.int64)


def _refuse_any(name: str, array: NDArray[Any], wrong: NDArray[np.bool_], cause: str) -> None:
    if wrong.any():
        index = int(wrong.argmax())
        raise InputError(f"{name}, element {index}: {quoted(array[index])} {cause}")


def _load_array(source: Source) -> NDArray[Any]:
    try:
        return np.lib.format.read_array(io.BytesIO(source.read()), allow_pickle=False)
    except (ValueError, TypeError, OverflowError, MemoryError, SyntaxError, TokenError) as problem:
        cause = printable(str(problem))
        raise InputError(f"{source.name}: the NumPy array cannot be read ({cause})") from None


def _generate(source: str) -> NDArray[np.int64]:
    scale = source.removeprefix(_GENERATOR)
    largest = (memory_bytes() // _BYTES_PER_VALUE).bit_length() - 1
    if not re.fullmatch(r"[0-9]{1,9}", scale):
        raise InputError(f"{quoted(source)}: write random:N for 2^N values, as in random:16")
    if int(scale) > largest:
        raise InputError(f"{source} does not fit this computer's memory; N can be up to {largest}")
    # Unlike a Generator's methods, the raw stream is the same in every version of NumPy.
    words = np.random.PCG64(1).random_raw(1 << int(scale))
    words >>= np.uint64(32)
    return words.view(np.int64)
