"""The Graph Challenge's "Theory" graphs, named like `theory:25-81-256-B1k`.

Each is the Kronecker product of stars with those numbers of leaves. Every star has a loop, at its
centre in B1k and at its last leaf in B2k, and the one loop of the product is dropped.
"""

import math
import re
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk import team
from updown.errors import InputError
from updown.graphs import csr, numbered
from updown.graphs.graph import Graph
from updown.graphs.limits import MAX_VERTICES
from updown.graphs.wording import quoted

MODEL = "theory"

_NAME = re.compile(rf"{MODEL}:((?:[1-9][0-9]{{0,9}}-){{1,31}})B([12])k")
_ARCS_A_PIECE = 1 << 18


class StarProduct(NamedTuple):
    name: str
    leaves: tuple[int, ...]
    loops_at_centres: bool

    @property
    def vertices(self) -> int:
        return math.prod(each + 1 for each in self.leaves)

    @property
    def arcs(self) -> int:
        """With the loop."""
        return math.prod(2 * each + 1 for each in self.leaves)


def is_named(name: str) -> bool:
    return name.startswith(f"{MODEL}:")


def parse(name: str) -> StarProduct:
    if not (found := _NAME.fullmatch(name)):
        raise InputError(
            f"{quoted(name)} is not a generator: write the leaves of each star and then B1k or B2k,"
            f" as in {MODEL}:25-81-256-B1k"
        )
    product = StarProduct(name, tuple(map(int, found[1].split("-")[:-1])), found[2] == "1")
    if product.vertices > MAX_VERTICES:
        raise InputError(f"{quoted(name)} would have more than {MAX_VERTICES:,} vertices")
    return product


def multiply(product: StarProduct, directed: bool) -> Graph:
    """If it is `directed`, each edge is an arc both ways."""
    size, parts = (
        (product.vertices, product.arcs),
        partial(team.slices, product.arcs, _ARCS_A_PIECE),
    )
    keys_of = partial(_keys, product)
    return numbered.build(product.name, tuple(product), size, parts, keys_of, directed)


def _keys(product: StarProduct, part: slice) -> NDArray[np.int64]:
    """An arc's number has a digit for each star, which chooses one of that star's arcs."""
    rest = np.arange(part.start, part.stop)
    sources, targets = np.zeros_like(rest), np.zeros_like(rest)
    for leaves in product.leaves:
        rest, digit = np.divmod(rest, 2 * leaves + 1)
        # 0 is the loop, 1 to `leaves` lead out of the centre, and the others into it.
        loop = (digit == 0) * (0 if product.loops_at_centres else leaves)
        sources = sources * (leaves + 1) + loop + np.maximum(digit - leaves, 0)
        targets = targets * (leaves + 1) + loop + digit * (digit <= leaves)
    return csr.arc_keys(sources, targets, directed=True)
