"""Builds a generated graph, whose labels are the numbers of its vertices, and says its size."""

from collections.abc import Callable, Sequence

import numpy as np

from updown.bulk import pages, team, workshop
from updown.graphs import sorting
from updown.graphs.graph import Graph


def stored_bytes(vertices: int, arcs: int) -> int:
    return sorting.rows_bytes(vertices, arcs) + 8 * vertices


def disk_bytes(vertices: int, arcs: int) -> int:
    return max(sorting.disk_bytes(vertices, arcs), stored_bytes(vertices, arcs))


def build(
    name: str,
    recipe: tuple[object, ...],
    size: tuple[int, int],
    list_parts: Callable[[], Sequence[slice]],
    keys_of: Callable[[slice], sorting.Keys],
    directed: bool,
) -> Graph:
    """`size` has the vertices, and about how many keys all the parts give.

    The parts are listed only once the graph is known to fit, since they may be billions.
    """
    vertices, arcs = size

    def make(shop: workshop.Workshop) -> None:
        sorting.sort_into_rows(shop, vertices, list_parts(), keys_of, arcs, f"generating {name}")
        labels = shop.column("labels", np.int64)
        for part in shop.team.share(team.slices(vertices, pages.PIECE)):
            labels.put(part.start, np.arange(part.start, part.stop))

    stored, disk = stored_bytes(*size), disk_bytes(*size)
    arrays = workshop.build(name, make, size=stored, disk=disk, recipe=lambda: recipe)
    return Graph(arrays["offsets"], arrays["neighbors"], arrays["labels"], directed)
