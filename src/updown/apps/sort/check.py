"""Checks a sorted vector with NumPy, on the values as given and not on the driver's keys."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm


def check_sorted(values: NDArray[Any], simulated: NDArray[Any]) -> None:
    confirm("the count", len(simulated), len(values))
    expected = np.sort(values)
    for index in np.flatnonzero(simulated != expected)[:1]:
        confirm(f"element {index}", simulated[index], expected[index])
