"""The Louvain method of Blondel and others.

Each vertex moves to the neighbouring community that raises the modularity most. When little is left
to gain, each community becomes one vertex of the next level's graph. Neighbours that move at once
can undo each other's gain, so a random part of the vertices has its turn at a time, as in the
distributed method of Hamann and others. The whole is then run again from the communities found.

A level's graph is a table, whose keys are pairs of vertices. Its weights are shares of the total,
and count the arcs in both directions.
"""

import itertools

import numpy as np

from updown.apps.communities.modularity import Strengths
from updown.kernels import Adjacency, Floats, Ints, Sums, kernel
from updown.machine.machine import Machine

_BITS = 31
_LOW = 2**_BITS - 1
_RANKS = 2**29
_TURNS = 4
_MOST_LEVELS = 30
_LEAST_GAIN = 1e-3
_MOST_RUNS = 4
# In a small graph one unlucky move matters, so the best of several starts is kept.
_MOST_STARTS, _SMALL_ARCS = 5, 4000


def turn_of(v: int, salt: int) -> int:
    mixed = (v + salt * 0x632B_E5AB & _LOW) * 0x5BD1_E995 & _LOW
    return ((mixed ^ mixed >> 15) * 0x2C1B_3C6D & _LOW) * _TURNS >> _BITS


def rank(worth: float, strength: float) -> int:
    """In 31 bits. It is rounded, so that the order of additions seldom matters."""
    return int((max(worth / strength, -1.0) + 1) * _RANKS)


@kernel
def load(v: int, graph: Adjacency, arcs: Sums, keys: Ints, total: float, directed: bool) -> None:
    for u, weight in graph.edges(v):
        share = weight / total
        if share > 0 and directed:
            arcs.add(v << _BITS | u, share, keys)
            arcs.add(u << _BITS | v, share, keys)
        elif share > 0:
            arcs.add(v << _BITS | u, 2 * share, keys)


@kernel
def link(
    key: int, arcs: Sums, community: Ints, links: Sums, keys: Ints, salt: int, turn: int
) -> None:
    """Sums the weights from each vertex that has its turn to each community."""
    if turn_of(key >> _BITS, salt) == turn:
        links.add(key & ~_LOW | community[key & _LOW], arcs[key], keys)


@kernel
def bid(
    key: int,
    links: Sums,
    out: Floats,
    into: Floats,
    all_out: Floats,
    all_into: Floats,
    best: Ints,
    resolution: float,
    directed: bool,
) -> None:
    v, c = key >> _BITS, key & _LOW
    strength = out[v]
    expected = strength * all_into[c]
    if directed:
        inward = into[v]
        strength, expected = strength + inward, expected + inward * all_out[c]
    else:
        strength, expected = 2 * strength, 2 * expected
    best.max(v, rank(links[key] - resolution * expected, strength) << _BITS | c)


@kernel
def choose(
    v: int,
    links: Sums,
    out: Floats,
    into: Floats,
    all_out: Floats,
    all_into: Floats,
    best: Ints,
    resolution: float,
    community: Ints,
    movers: Ints,
) -> float:
    """Gives the gain, if the vertex were the only one to move."""
    chosen = best[v]
    if chosen == 0:
        return 0.0
    own, outward, inward = community[v], out[v], into[v]
    expected = outward * (all_into[own] - inward) + inward * (all_out[own] - outward)
    staying = rank(links[v << _BITS | own] - resolution * expected, outward + inward)
    if chosen >> _BITS <= staying + 1:
        best[v] = 0
        return 0.0
    movers.append(v)
    return ((chosen >> _BITS) - staying) / _RANKS * (outward + inward)


@kernel
def shift(v: int, community: Ints, best: Ints, own: Floats, pooled: Floats, is_last: bool) -> None:
    share, chosen = own[v], best[v] & _LOW
    pooled.add(community[v], -share)
    pooled.add(chosen, share)
    if is_last:
        community[v] = chosen
        best[v] = 0


@kernel
def merge(key: int, arcs: Sums, community: Ints, merged: Sums, keys: Ints) -> None:
    first, second = community[key >> _BITS], community[key & _LOW]
    if first != second:
        merged.add(first << _BITS | second, arcs[key], keys)


@kernel
def follow(v: int, found: Ints, community: Ints) -> None:
    found[v] = community[found[v]]


KERNELS = [load, link, bid, choose, shift, merge, follow]


class _Table:
    def __init__(self, machine: Machine, capacity: int) -> None:
        self.sums, self.keys = Sums(machine, capacity), Ints(machine, [], capacity + 1)

    def clear(self) -> None:
        self.sums.clear()
        self.keys.write([])


class Louvain:
    def __init__(self, strengths: Strengths, arcs: int, resolution: float, seed: int) -> None:
        self._strengths, self._resolution, self._salt = strengths, resolution, seed % 2**20
        machine, self._all = strengths.machine, np.arange(strengths.vertices)
        self._arcs, self._links = _Table(machine, arcs), _Table(machine, arcs)
        self._best, self._movers = (
            Ints(machine, 0 * self._all),
            Ints(machine, [], len(self._all) + 1),
        )
        self._community, self.found = Ints(machine, self._all), Ints(machine, self._all)
        self._starts = min(_MOST_STARTS, 1 + _SMALL_ARCS // (1 + arcs))
        self.levels = 0

    def run(self, most_passes: int) -> None:
        self._most_passes, best, kept = most_passes, -np.inf, self._all
        for _ in range(self._starts if self._strengths.total and most_passes else 0):
            self.found.write(self._all)
            modularity = -np.inf
            for _ in range(_MOST_RUNS):
                self._climb()
                before = modularity
                modularity = self._strengths.modularity(self.found, self._resolution)
                if modularity > best:
                    best, kept = modularity, self.found.read()
                if modularity < before + _LEAST_GAIN:
                    break
        self._arcs.clear()
        self.found.write(kept)

    def _climb(self) -> None:
        """From the graph itself, with the communities found so far, up to the last level."""
        strengths, count = self._strengths, len(self._all)
        self._arcs.clear()
        arcs = self._arcs.sums, self._arcs.keys
        load.run(count, strengths.edges, *arcs, strengths.total, strengths.directed)
        self._community, self.found = self.found, self._community
        self.found.write(self._all)
        for level in itertools.count():
            own = strengths.pooled(self.found)
            gain = self._settle(
                own, strengths.pooled(self._community if level == 0 else self.found)
            )
            follow.run(count, self.found, self._community)
            if level and (gain < _LEAST_GAIN / 10 or level == _MOST_LEVELS):
                return
            merged = self._links
            merge.run(self._arcs.keys, self._arcs.sums, self._community, merged.sums, merged.keys)
            self._arcs, self._links = merged, self._arcs
            self._links.clear()
            self._community.write(self._all)

    def _settle(self, own: list[Floats], pooled: list[Floats]) -> float:
        """Passes over a level's vertices. Gives the gain of the first."""
        self.levels += 1
        gains = [0.0]
        for _ in range(self._most_passes):
            self._salt += 1
            gains.append(sum(self._take_turn(turn, own, pooled) for turn in range(_TURNS)))
            if gains[-1] < _LEAST_GAIN:
                break
        return gains[1]

    def _take_turn(self, turn: int, own: list[Floats], pooled: list[Floats]) -> float:
        arcs, links, community, movers = self._arcs, self._links, self._community, self._movers
        link.run(arcs.keys, arcs.sums, community, links.sums, links.keys, self._salt, turn)
        if not len(links.keys):
            return 0.0
        shared = links.sums, own[0], own[-1], pooled[0], pooled[-1], self._best, self._resolution
        bid.run(links.keys, *shared, self._strengths.directed)
        gain: float = choose.run(len(self._all), *shared, community, movers)
        for each, pool in zip(own, pooled, strict=True) if len(movers) else ():
            shift.run(movers, community, self._best, each, pool, each is own[-1])
        links.clear()
        movers.write([])
        return gain
