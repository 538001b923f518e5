"""When PageRank stops."""

from dataclasses import dataclass
from typing import Annotated

from updown.apps.options import Says
from updown.errors import InputError

_DEFAULT_TOLERANCE = 1e-6
# Rounding alone moves the scores by about 1e-16 an iteration.
_LEAST_TOLERANCE = 1e-14
# The change shrinks by 0.85 or more each time, so only rounding can hold it up for this long.
_ENOUGH_ITERATIONS = 1000


@dataclass(frozen=True)
class Stopping:
    """After `iterations`, or once the change is within the tolerance, or by the paper's rule."""

    iterations: Annotated[
        int | None, Says("Run N iterations; with a rule for stopping, at most N.", 0, 10**6)
    ] = None
    tolerance: Annotated[
        float | None,
        Says(
            "Stop once an iteration changes the scores by at most X in all (1e-6).",
            _LEAST_TOLERANCE,
        ),
    ] = None
    paper_stop: Annotated[bool, "Stop once no score changes by more than 1 / vertices."] = False

    def __post_init__(self) -> None:
        if self.paper_stop and self.tolerance is not None:
            raise InputError("the paper's stopping rule has its own tolerance; give only one")
        if self.iterations is None and self.tolerance is None and not self.paper_stop:
            object.__setattr__(self, "tolerance", _DEFAULT_TOLERANCE)

    @property
    def most_iterations(self) -> int:
        return _ENOUGH_ITERATIONS if self.iterations is None else self.iterations

    def threshold(self, fixed_one: float) -> int:
        """The greatest sum of `measure_change` at which the lanes stop."""
        if self.tolerance is None:
            return 0 if self.paper_stop else -1
        return int(min(self.tolerance, 4) * fixed_one)
