"""When PageRank stops."""

import math
from dataclasses import dataclass
from numbers import Real

from updown.errors import InputError
from updown.machine.config import whole_number

_DEFAULT_TOLERANCE = 1e-6
# Rounding alone moves the scores by about 1e-16 an iteration.
_LEAST_TOLERANCE = 1e-14
# The change shrinks by 0.85 or more each time, so only rounding can hold it up for this long.
_ENOUGH_ITERATIONS = 1000
_FIXED_ONE = 1 << 60  # As in rank.udwh.


@dataclass(frozen=True)
class Stopping:
    """After `iterations`, or once the change is within the tolerance, or by the paper's rule."""

    iterations: int
    tolerance: float | None
    paper_rule: bool

    @staticmethod
    def choose(iterations: int | None, tolerance: float | None, paper_rule: bool) -> "Stopping":
        if tolerance is not None:
            if paper_rule:
                raise InputError("the paper's stopping rule has its own tolerance; give only one")
            if not (isinstance(tolerance, Real) and _LEAST_TOLERANCE <= tolerance < math.inf):
                raise InputError(
                    f"the tolerance must be a number from {_LEAST_TOLERANCE} up, not {tolerance!r}"
                )
        elif iterations is None and not paper_rule:
            tolerance = _DEFAULT_TOLERANCE
        if iterations is None:
            iterations = _ENOUGH_ITERATIONS
        return Stopping(whole_number("iterations", iterations, 0, 10**6), tolerance, paper_rule)

    @property
    def threshold(self) -> int:
        """The greatest sum of `measure_change` at which the lanes stop."""
        if self.tolerance is None:
            return 0 if self.paper_rule else -1
        return int(min(self.tolerance, 4) * _FIXED_ONE)
