"""What every method of search gives back."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

UNREACHED = -1


class Search(NamedTuple):
    reached: int
    depth: int
    distances: NDArray[np.int64]
    parents: NDArray[np.int64]  # Indices. The source and unreached vertices are their own.
