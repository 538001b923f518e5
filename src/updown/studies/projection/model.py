"""A phase's cycles, from their causes.

A phase takes a fixed time for each round, which grows with the depth of the tree that starts it. To
that comes the time of the fullest resource, and a wait for the lane or channel of the greatest hub.
The work and the rounds are counted in runs, and extended along the scales. What each cause costs is
fitted to the runs that are most like the target.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.machine.config import MachineConfig
from updown.studies.projection import trends
from updown.studies.projection.samples import COMPUTE, DRAM, NETWORK, RESOURCES, Sample, Size, Work

Vector = NDArray[np.float64]

TREE_NODES = 64  # One level of our libraries' trees reaches so many.
_OVERLAP = 8  # The norm of the resources' times. Two that are equally full cost 9% more than one.
_USUAL_HUB_COST = 0.3  # Copies, caches and other work hide the rest of a hub's reads.
_NOISE = 0.03  # Of a run's cycles, that the causes leave unexplained.
# A program may use its fullest resource far worse than usual, if that fits the runs closely and
# clearly better. All costs are freed if the runs are missed by more than the tolerated share.
_CLOSE, _CLEARLY_BETTER, _TOLERATED = 0.05, 2, 0.2
# A run counts half if it is this many doublings from the target in work for a node, or in nodes.
_NEAR_IN_WORK, _NEAR_IN_NODES = 2, 1
_ONE_NODE = 0.1  # The weight of its counts, which decide if the others are mostly set-up.


class Costs(NamedTuple):
    """A figure for each cause. Those of rounds are in cycles, and the others are factors."""

    round: float
    deep_round: float  # With a second level in the tree.
    round_by_nodes: float  # For each doubling of the nodes.
    round_by_hub: float  # For each doubling of the hub.
    fullest: float
    hub: float  # The hub's share of the DRAM work, at one stack.
    serial: float  # All compute, which is how a part that is not spread grows.


class Forecast(NamedTuple):
    """Of one phase. `cycles` has a part for each limit."""

    name: str
    rounds: float
    work: Work
    cycles: dict[str, float]
    hub: float  # Its part of the imbalance.
    unspared_hub: float  # The further cycles if all the hub's reads went to one stack.


class Model:
    def __init__(
        self,
        growth: Sequence[Sample],
        runs: Sequence[Sample],
        scale: float,
        nodes: float,
        config: MachineConfig,
    ) -> None:
        """`growth` has a run on one node for each scale, in order. `runs` are at those scales."""
        self.size = trends.size_at([each.size for each in growth], scale)
        self._config, self._runs = config, runs
        self._least_hub = max(1, min(each.size.hub for each in runs))
        self._weights = np.array([_likeness(each, scale, nodes) for each in runs])
        self._weights /= self._weights.max()

        # One node sends nothing, so the network is taken to grow as its DRAM does.
        like = DRAM if all(each.work[DRAM] for each in growth) else COMPUTE
        scales = [each.size.scale for each in growth]
        alone = np.array([each.work[[COMPUTE, like, like]] for each in growth])
        for_an_edge = np.log(alone.T / [each.size.edges for each in growth])
        work_trends = [trends.steady_trend(scales, each) for each in for_an_edge]
        self.scatter = max(each.scatter for each in work_trends)
        self._alone = dict(zip(scales, alone, strict=True))
        self._alone[scale] = self.size.edges * np.exp([each(scale) for each in work_trends])

        self._hub_cost = max(_USUAL_HUB_COST, self._measure_hub())
        self._scale, self._phases = scale, {}
        for name in dict.fromkeys(name for each in runs for name in each.phases):
            counted = growth if any(name in each.phases for each in growth) else runs[-1:]
            rounds = [each.phases[name].rounds if name in each.phases else 0 for each in counted]
            trend = trends.trend_of_rounds(scales[-len(counted) :], rounds)
            least = min(rounds[-3:]) / 2  # A falling trend must not end the phase.
            counts = self._count(name, growth[-1])
            self._phases[name] = max(least, trend(scale)), counts, self._fit(name)

    def forecast(self, nodes: float) -> list[Forecast]:
        found = []
        for name, (rounds, (times, each_node), costs) in self._phases.items():
            work = (times * self._alone[self._scale] + each_node * nodes) * _remote(nodes)
            causes = self._causes(rounds, work, self.size, nodes)
            parts = Costs(*np.multiply(causes, costs))
            cycles = {
                "latency": parts.round + parts.deep_round + parts.round_by_nodes,
                "imbalance": parts.round_by_hub + parts.hub + parts.serial,
                RESOURCES[work.argmax()]: parts.fullest,
            }
            unspared = max(0, causes.hub - parts.hub - parts.fullest)
            found.append(Forecast(name, rounds, work, cycles, parts.hub, unspared))
        return found

    def cycles(self, nodes: float) -> float:
        return sum(sum(each.cycles.values()) for each in self.forecast(nodes))

    def _count(self, name: str, one: Sample) -> Vector:
        """A phase's work is a multiple of the whole run's on one node, and a part for each node."""
        found = []
        for resource in COMPUTE, DRAM, NETWORK:
            rows, wanted = [], []
            for run, likeness in [*zip(self._runs, self._weights, strict=True), (one, _ONE_NODE)]:
                weight = likeness / run.work[resource] if run.work[resource] else 0
                parts = np.array([self._alone[run.size.scale][resource], run.nodes])
                rows.append(weight * _remote(run.nodes)[resource] * parts)
                wanted.append(weight * run.phases[name].work[resource] if name in run.phases else 0)
            found.append(_solve(np.array(rows), np.array(wanted))[0])
        return np.transpose(found)

    def _causes(self, rounds: float, work: Work, size: Size, nodes: float) -> Costs:
        return Costs(
            rounds,
            rounds * (nodes > TREE_NODES),
            rounds * math.log2(nodes),
            rounds * math.log2(max(1, size.hub / self._least_hub)),
            float(np.linalg.norm(work / nodes, _OVERLAP)),
            work[DRAM] * size.hub / (2 * size.edges) * self._config.stacks_per_node,
            work[COMPUTE],
        )

    def _measure_hub(self) -> float:
        """From the time for which a channel's queue held the runs back, beyond the mean load's."""
        rows = [
            [1, run.work[DRAM] / run.nodes, self._causes(1, run.work, run.size, run.nodes).hub]
            for run in self._runs
        ]
        weights = self._weights / [run.cycles for run in self._runs]
        held = weights * [run.dram_bound_cycles for run in self._runs]
        return float(_solve(np.array(rows) * weights[:, None], held)[0][-1])

    def _fit(self, name: str) -> Costs:
        """Near the usual costs, since small runs say little of some; unless the runs refute it."""
        places = [place for place, each in enumerate(self._runs) if name in each.phases]
        runs = [self._runs[place] for place in places]
        phases = [each.phases[name] for each in runs]
        pairs = zip(phases, runs, strict=True)
        causes = np.array([self._causes(p.rounds, p.work, r.size, r.nodes) for p, r in pairs])
        weights = self._weights[places] / [_NOISE * each.cycles for each in runs]
        least = np.array(Costs(0, 0, 0, 0, 1, 0, 0))  # No resource exceeds its peak.
        beyond = np.array([each.cycles for each in phases]) - causes @ least

        def near(usual: Costs, spread: Costs) -> tuple[Vector, float]:
            rows = np.vstack([causes * weights[:, None], np.diag(np.reciprocal(spread))])
            costs, misfit = _solve(rows, np.append(beyond * weights, (usual - least) / spread))
            return least + costs, misfit * _NOISE / float(np.linalg.norm(self._weights[places]))

        quickest = min(each.cycles / each.rounds for each in phases)
        crossing = 2 * (self._config.network_latency_cycles + 100)
        deeper = min(crossing, 0.3 * quickest)
        usual = Costs(0, deeper, 0, 0.08 * quickest, 1.08, self._hub_cost, 0)
        spread = Costs(1e12, crossing / 2, crossing / 8, 0.03 * quickest, 0.04, 0.1, 1e-12)
        costs, misfit = near(usual, spread)
        freer = spread._replace(fullest=100)
        if (fit := near(usual, freer))[1] < min(misfit / _CLEARLY_BETTER, _CLOSE):
            costs, misfit = fit
        freest = freer._replace(round_by_hub=quickest, hub=100, serial=100)
        if misfit > _TOLERATED and (fit := near(usual, freest))[1] < misfit / 2:
            costs = fit[0]
        return Costs(*costs)


def _remote(nodes: float) -> Vector:
    """The share of each resource's work that is left on so few nodes."""
    return np.array([1, 1, max(0, 1 - 1 / nodes)])


def _likeness(run: Sample, scale: float, nodes: float) -> float:
    wider = math.log2(run.nodes / nodes)
    fuller = run.size.scale - scale - wider
    apart = 0.01 if (run.nodes > 1) != (nodes > 1) else 1  # Crossing the network changes all.
    return apart / (1 + (fuller / _NEAR_IN_WORK) ** 2) / (1 + (wider / _NEAR_IN_NODES) ** 2)


def _solve(rows: Vector, wanted: Vector) -> tuple[Vector, float]:
    """Least squares with no negative unknown, and the norm of what is left."""
    from scipy.optimize import nnls

    units = np.maximum(np.abs(rows).max(axis=0), 1e-300)
    found, misfit = nnls(rows / units, wanted, maxiter=1000)
    return found / units, misfit
