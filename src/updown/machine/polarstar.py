"""The routers and links of a PolarStar network (Lakhotia et al., arXiv 2302.07217).

It is a star product: each vertex of a polarity graph holds a copy of a small graph, the supernode.
"""

import functools
import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from updown.errors import InputError

NODES_PER_ROUTER = 5

Longs = NDArray[np.int64]


@dataclass(frozen=True)
class RouterGraph:
    routers: int
    links: Longs  # Each once, as a row of two routers.


@dataclass(frozen=True)
class _Supernode:
    edges: Longs
    partner: Longs  # The vertex that each is joined to in a neighbouring supernode.


@functools.lru_cache(maxsize=4)
def build(radix: int) -> RouterGraph:
    """The largest PolarStar in which a router has at most `radix` links to others."""
    order = max(
        (q for q in range(2, radix) if _as_prime_power(q)),
        key=lambda q: (q * q + q + 1) * _supernode_size(radix - q - 1),
    )
    degree = radix - order - 1
    supernode = _inductive_quad(degree) if degree % 4 in (0, 3) else _paley(2 * degree + 1)
    size, points = len(supernode.partner), order * order + order + 1

    within = (size * np.arange(points))[:, None, None] + supernode.edges
    across = np.stack([np.arange(size), supernode.partner], axis=1)
    between = size * _polarity_graph(order)[:, None, :] + across
    links = np.sort(np.concatenate([within.reshape(-1, 2), between.reshape(-1, 2)]), axis=1)
    return RouterGraph(size * points, np.unique(links[links[:, 0] != links[:, 1]], axis=0))


def place_nodes(graph: RouterGraph, nodes: int, seed: int) -> Longs:
    """Each node's router. The first nodes keep theirs when there are more."""
    places = graph.routers * NODES_PER_ROUTER
    if nodes > places:
        raise InputError(
            f"a PolarStar of {graph.routers:,} routers has room for {places:,} nodes,"
            f" not {nodes:,}; raise router_radix"
        )
    # NumPy promises to keep the raw stream of a seed, but not its shuffles.
    draws = np.random.PCG64(seed).random_raw(places)
    return np.argsort(draws, kind="stable")[:nodes] // NODES_PER_ROUTER


def _supernode_size(degree: int) -> int:
    """0 if there is none of this degree."""
    if degree % 4 in (0, 3):
        return 2 * degree + 2
    return 2 * degree + 1 if degree % 2 == 0 and _as_prime_power(2 * degree + 1) else 0


def _polarity_graph(order: int) -> Longs:
    """The pairs of orthogonal points in the projective plane, a point with itself included."""
    sums, products = _field(order)
    triples = itertools.product(range(order), repeat=3)
    points = np.array([each for each in triples if next(filter(None, each), 0) == 1])
    x, y, z = (products[np.ix_(column, column)] for column in points.T)
    return np.argwhere(np.triu(sums[sums[x, y], z] == 0))


def _inductive_quad(degree: int) -> _Supernode:
    """Even vertices are one half, and each one's partner is the odd one after it."""
    edges: list[tuple[int, int]] = []
    size = 2 * (degree % 4 == 0)
    while size < 2 * degree + 2:
        a, b = range(size, size + 8, 2), range(size + 1, size + 8, 2)
        for i, j in (1, 2), (2, 3), (3, 1):
            edges += [(a[0], a[i]), (b[0], a[i]), (a[i], b[j]), (b[i], b[j])]
        edges += itertools.product(range(size, size + 4), range(0, size, 2))
        edges += itertools.product(range(size + 4, size + 8), range(1, size, 2))
        size += 8
    return _Supernode(np.array(edges, np.int64).reshape(-1, 2), np.arange(size) ^ 1)


def _paley(order: int) -> _Supernode:
    sums, products = _field(order)
    squares = set(products.diagonal()[1:].tolist())
    edges = [(u, sums[u, square]) for u in range(order) for square in squares]
    return _Supernode(np.array(edges), products[min(set(range(1, order)) - squares)])


def _as_prime_power(number: int) -> tuple[int, int] | None:
    prime = next(factor for factor in range(2, number + 1) if number % factor == 0)
    return next(((prime, power) for power in range(1, number) if prime**power == number), None)


def _field(order: int) -> tuple[Longs, Longs]:
    """The tables of sums and products. An element's digits are a polynomial's coefficients."""
    prime, power = _as_prime_power(order) or (order, 1)
    weights = prime ** np.arange(power)
    digits = np.arange(order)[:, None] // weights % prime

    def products_modulo(top_term: Longs) -> Longs:
        total, shifted = np.zeros((order, order, power), np.int64), digits
        for coefficients in digits.T:
            total += coefficients[:, None, None] * shifted
            shifted = np.pad(shifted[:, :-1], ((0, 0), (1, 0))) + shifted[:, -1:] * top_term
            shifted %= prime
        return total % prime @ weights

    # The modulus is irreducible exactly when no two nonzero elements multiply to zero.
    products = next(table for table in map(products_modulo, digits) if table[1:, 1:].all())
    return (digits[:, None] + digits) % prime @ weights, products
