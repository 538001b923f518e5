"""A graph's rows in pieces of bounded size, for passes that must not hold it all."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.team import ALONE, Team, in_order
from updown.graphs import csr

_Result = TypeVar("_Result")


class Rows:
    """Some consecutive rows."""

    def __init__(self, offsets: csr.Integers, neighbors: NDArray[Any], vertices: slice) -> None:
        self.vertices = vertices
        bounds = offsets[vertices.start : vertices.stop + 1]
        self.arcs = slice(int(bounds[0]), int(bounds[-1]))
        self.offsets: NDArray[np.int64] = bounds - bounds[0]  # Into `targets`.
        self.targets = neighbors[self.arcs]

    @cached_property
    def degrees(self) -> NDArray[np.int64]:
        return np.diff(self.offsets)

    @cached_property
    def sources(self) -> NDArray[np.int32]:
        return self.spread(np.arange(self.vertices.start, self.vertices.stop, dtype=np.int32))

    def spread(self, values: NDArray[Any]) -> NDArray[Any]:
        """A value for each row becomes one for each of its arcs."""
        return np.repeat(values, self.degrees)


class Pieces:
    """Each has `pages.PIECE` rows at most, and as many arcs besides those of one long row.

    A pass lets go of the mapped pages behind it.
    """

    def __init__(self, offsets: csr.Integers, neighbors: NDArray[Any]) -> None:
        self.offsets, self.neighbors = offsets, neighbors
        self.vertices = len(offsets) - 1
        cuts = {self.vertices}
        for first in range(0, self.vertices, pages.PIECE):
            bounds = offsets[first : first + pages.PIECE + 1]
            found = bounds.searchsorted(np.arange(bounds[0], bounds[-1], pages.PIECE))
            cuts |= {first, *(first + found).tolist()}
            pages.let_go(bounds)
        self.parts = [slice(*pair) for pair in pairwise(sorted(cuts))]

    def visiting(self, function: Callable[[Rows], _Result]) -> Callable[[slice], _Result]:
        """The function, for one of `parts`."""

        def visit(part: slice) -> _Result:
            rows = Rows(self.offsets, self.neighbors, part)
            result = function(rows)
            pages.let_go(self.offsets[part], rows.targets)
            return result

        return visit

    def in_order(
        self, function: Callable[[Rows], _Result], activity: str | None = None, team: Team = ALONE
    ) -> Iterator[_Result]:
        """The results for this member's share."""
        csr.keep_temporaries_mapped()
        return in_order(self.visiting(function), team.share(self.parts), activity)

    def collect(
        self, function: Callable[[Rows], _Result], activity: str | None = None, team: Team = ALONE
    ) -> list[_Result]:
        """As `Team.collect`."""
        csr.keep_temporaries_mapped()
        return team.collect(self.visiting(function), self.parts, activity)
