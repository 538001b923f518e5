"""How far off a projection may be, by how well its basis predicts itself."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from updown.machine.config import MachineConfig
from updown.studies.projection.model import Model
from updown.studies.projection.samples import Sample

# The logarithm of a range's factor has these parts. They are set so that the ranges hold nine in
# ten of the back-test's targets.
_ALWAYS, _UNSEEN = 0.13, 0.07  # What no basis shows. The second is for a doubling of distance.
_TIMES_ERROR, _TIMES_SCATTER = 0.75, 1.5
_UPWARDS = 1.25  # What a basis does not show is more often a cost than a gain.
_NODES_AS_SCALES = 0.5


class Trial(NamedTuple):
    """A run of the basis, and its projection from smaller ones."""

    sample: Sample
    cycles: float
    distance: float

    @property
    def error(self) -> float:
        return math.log(self.cycles / self.sample.cycles)


def distance(runs: Sequence[Sample], scale: float, nodes: float) -> float:
    """In doublings beyond the runs."""
    wider = max(0, math.log2(nodes / max(each.nodes for each in runs)))
    return max(1, scale - max(each.size.scale for each in runs) + _NODES_AS_SCALES * wider)


def hold_out(
    growth: Sequence[Sample], runs: Sequence[Sample], nodes: float, config: MachineConfig
) -> list[Trial]:
    """Predicts the runs at the largest scale; or, of one input, the run on the most nodes."""
    runs = [each for each in runs if (each.nodes > 1) == (nodes > 1)]
    scales, trials = sorted({each.size.scale for each in runs}), []
    if len(scales) == 1:
        hidden, known = runs[-1:], runs[:-1]
    else:
        last = scales[max(0, len(scales) - 3)]
        hidden = [each for each in runs if each.size.scale == scales[-1]]
        known = [each for each in runs if each.size.scale <= last]
        growth = [each for each in growth if each.size.scale <= last]
    for each in hidden:
        model = Model(growth, known, each.size.scale, each.nodes, config)
        far = distance(known, each.size.scale, each.nodes)
        trials.append(Trial(each, model.cycles(each.nodes), far))
    return trials


def typical_error(trials: Sequence[Trial]) -> float:
    """At a distance of one doubling. Errors are taken to add up as a random walk does."""
    return math.sqrt(sum(each.error**2 / each.distance for each in trials) / len(trials))


def bounds(model: Model, nodes: float, error: float, far: float) -> tuple[float, float]:
    phases, cycles = model.forecast(nodes), model.cycles(nodes)
    fixed = sum(each.cycles["latency"] for each in phases) / cycles
    drift = math.hypot(_UNSEEN, _TIMES_ERROR * error) * math.sqrt(far)
    factor = math.exp(math.hypot(_ALWAYS, drift, _TIMES_SCATTER * model.scatter * (1 - fixed)))
    # Far from the basis, nothing shows whether the program still spares its hubs.
    spared = cycles - sum(each.hub for each in phases)
    unspared = cycles + sum(each.unspared_hub for each in phases)
    return min(cycles / factor, spared), max(cycles * factor**_UPWARDS, unspared)
