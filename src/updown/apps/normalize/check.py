"""Checks a normalized vector with NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm


def check_normalized(values: NDArray[Any], total: float, simulated: NDArray[Any]) -> None:
    """The sum may differ by what the order of additions explains; the quotients must be exact."""
    reals = values.astype(np.float64, copy=False)
    expected = reals.sum(dtype=np.longdouble)
    rounding = np.abs(reals).sum(dtype=np.longdouble) * len(reals) * np.finfo(np.float64).eps
    if not abs(total - expected) <= rounding:
        confirm("the sum", total, expected)

    confirm("the count", len(simulated), len(reals))
    with np.errstate(over="ignore", under="ignore"):
        quotients = reals / total
    for index in np.flatnonzero(simulated != quotients)[:1]:
        confirm(f"element {index}", simulated[index], quotients[index])
