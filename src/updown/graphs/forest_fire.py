"""The Forest Fire model (Leskovec, Kleinberg and Faloutsos, 2005), many fires at a time.

A new vertex links to a random older one and sets it alight. Each burning vertex passes the fire
along a geometrically distributed number of its out-links and in-links, and the new vertex links to
all that burn. Here vertices arrive in batches, and do not see the others of their own batch.
"""

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.limits import require_room

_FORWARD, _BACKWARD = 0.35, 0.32
_BATCH_SHARE = 16  # A batch adds one vertex for this many that exist.
_SPARE_CANDIDATES = 8  # links tried beyond those wanted, in case some lead to burnt vertices
# Stepping through a list by a prime above its length visits no item twice.
_PRIMES = np.array([2147483659, 2654435761, 3266489917, 3500000011, 4000000007, 4294967291])

Keys = NDArray[np.int64]  # A fire's new vertex and a vertex that it reaches, packed as an arc.
Rows = tuple[NDArray[np.int64], NDArray[np.int32]]


def forest_fire(
    random: np.random.Generator, vertices: int, name: str
) -> tuple[csr.Integers, csr.Integers]:
    """The sources and targets of the links, each from a newer vertex to an older one."""
    links, present = np.empty(0, np.int64), 1
    while present < vertices:
        arrivals = np.arange(present, min(present + 1 + present // _BATCH_SHARE, vertices))
        outward = csr.unpack(links, present)
        inward = csr.unpack(csr.pack(links.astype(np.int32), links >> 32), present)
        lit = csr.pack(arrivals, random.integers(present, size=len(arrivals)))
        links = np.concatenate([links, *_burn(random, lit, outward, inward)])
        present += len(arrivals)
        require_room(name, vertices, len(links))
    return links >> 32, links.astype(np.int32)


def _burn(random: np.random.Generator, front: Keys, outward: Rows, inward: Rows) -> list[Keys]:
    """What the fires reach, step by step."""
    steps, burnt = [], front
    while len(front):
        steps.append(front)
        forward = _spread(random, front, burnt, outward, _FORWARD)
        backward = _spread(random, front, burnt, inward, _BACKWARD)
        front = csr.drop_repeats(np.sort(np.concatenate([forward, backward])))
        still_burning = np.isin(burnt >> 32, front >> 32)
        burnt = np.sort(np.concatenate([burnt[still_burning], front]))
    return steps


def _spread(
    random: np.random.Generator, front: Keys, burnt: Keys, rows: Rows, chance: float
) -> Keys:
    offsets, neighbors = rows
    wanted = random.geometric(1 - chance, len(front)) - 1
    front, wanted = front[wanted > 0], wanted[wanted > 0]
    starts = offsets[front.astype(np.int32)]
    degrees = offsets[front.astype(np.int32) + 1] - starts
    tried = np.minimum(degrees, wanted + _SPARE_CANDIDATES)
    owner = np.repeat(np.arange(len(front)), tried)
    firsts = (np.cumsum(tried) - tried)[owner]
    origins, strides = random.integers(1 << 31, size=len(front)), random.choice(_PRIMES, len(front))
    positions = (origins[owner] + (np.arange(len(owner)) - firsts) * strides[owner]) % degrees[
        owner
    ]
    reached = csr.pack(front[owner] >> 32, neighbors[starts[owner] + positions])
    fresh = burnt.take(burnt.searchsorted(reached), mode="clip") != reached
    fresh_before = np.cumsum(fresh) - fresh
    return reached.compress(fresh & (fresh_before - fresh_before[firsts] < wanted[owner]))
