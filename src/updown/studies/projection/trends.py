"""How a figure goes on, from its values at consecutive scales."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from updown.studies.projection.samples import Size

_SLOPE_MEMORY = 0.75  # The weight of a scale, beside that of the next.
_ROUNDS_MEMORY = 0.85
_USUAL_ROUNDS_A_SCALE = 0.3
_CORRELATION = 3  # Neighbouring scales stray together, so three count as one.
_LAST_STEPS = 5


class Trend(NamedTuple):
    at_zero: float
    slope: float
    scatter: float = 0.0

    def __call__(self, scale: float) -> float:
        return self.at_zero + self.slope * scale


def steady_trend(scales: Sequence[float], values: Sequence[float]) -> Trend:
    """A steady slope goes on from the last values. One that wavers gives way to the mean of all.

    The work of a search swings with where its levels happen to end, and that is no growth.
    """
    x, y = np.array(scales), np.array(values)
    if len(x) < 2:
        return Trend(y[0], 0.0)
    steps, age = np.diff(y) / np.diff(x), x[-1] - x
    weights = _SLOPE_MEMORY ** age[1:]
    slope = np.average(steps, weights=weights)
    wavering = np.average((steps - slope) ** 2, weights=weights)
    trust = slope**4 / (slope**4 + wavering**2) if slope else 0.0
    levels, weights = y - trust * slope * x, (1 - trust * (1 - _SLOPE_MEMORY / 2)) ** age
    level = np.average(levels, weights=weights)
    return Trend(level, trust * slope, np.sqrt(np.average((levels - level) ** 2, weights=weights)))


def trend_of_rounds(scales: Sequence[float], rounds: Sequence[int]) -> Trend:
    """A line through whole numbers, whose slope is shrunk by its own uncertainty."""
    x, y = np.array(scales), np.array(rounds, float)
    if len(x) < 3:
        return Trend(y.mean(), 0.0)
    weights = _ROUNDS_MEMORY ** (x[-1] - x)
    weights /= weights.sum()
    across, up, count = x - weights @ x, y - weights @ y, 1 / (weights @ weights)
    slope = weights @ (across * up) / (weights @ across**2)
    variance = weights @ (up - slope * across) ** 2 / max(count - 2, 0.5) / (weights @ across**2)
    slope /= 1 + _CORRELATION * variance / _USUAL_ROUNDS_A_SCALE**2
    return Trend(weights @ (y - slope * x), slope)


def size_at(sizes: Sequence[Size], scale: float) -> Size:
    """Edges for each vertex level off, as repeats get rare. The hub grows by a power."""
    last, x = sizes[-1], [each.scale for each in sizes]
    if scale == last.scale:
        return last
    steps = np.diff([np.log2(each.edges) - each.scale for each in sizes[-_LAST_STEPS:]])
    rise = 0.0
    if len(steps) and (steps > 0).all():
        ratio = min(1.0, (steps[-1] / steps[0]) ** (1 / max(1, len(steps) - 1)))
        rise = steps[-1] * (ratio ** np.arange(1, scale - last.scale + 1)).sum()
    hub = steady_trend(x, [np.log2(max(1, each.hub)) for each in sizes])
    return Size(scale, last.edges * 2 ** (scale - last.scale + rise), 2 ** hub(scale))
