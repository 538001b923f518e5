"""What the generators of records, triples, reads and matrices share."""

import re

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError
from updown.graphs.wording import quoted


def scale_of(source: object, name: str, what: str, scales: range) -> int | None:
    """The N of `name:N`, which makes `what`; or None if the source is not that generator."""
    if not (isinstance(source, str) and source.startswith(f"{name}:")):
        return None
    scale = source.removeprefix(f"{name}:")
    if not re.fullmatch(r"[0-9]{1,9}", scale) or int(scale) not in scales:
        raise InputError(
            f"{quoted(source)}: write {name}:N for {what}, with N from {scales[0]} to {scales[-1]}"
        )
    return int(scale)


def fractions(stream: np.random.PCG64, count: int) -> NDArray[np.float64]:
    """Unlike a Generator's methods, the raw stream is the same in every version of NumPy."""
    return np.asarray((stream.random_raw(count) >> np.uint64(11)) / 2**53)
