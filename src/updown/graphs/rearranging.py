"""New rows from a graph's rows, built in pieces and kept in the cache if they are large."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from updown.bulk import columns, pages, workshop
from updown.bulk.team import slices
from updown.graphs import csr, sorting
from updown.graphs.pieces import Pieces, Rows

Lists = tuple[NDArray[np.int64], NDArray[np.int32]]  # Offsets and neighbours.

_HELD_TIMES = 3  # Rows that are not kept gain less from a file, and may be this much larger.


def recipe_of(source: Pieces, *step: object) -> Callable[[], object]:
    """For `workshop.build`: a step and the contents of the rows that it is applied to."""
    return lambda: (*step, pages.fingerprint(source.offsets), pages.fingerprint(source.neighbors))


def rearrange(
    source: Pieces, how: str, keys_of: Callable[[Rows], sorting.Keys], arcs: int, *choices: object
) -> Lists:
    """`how` is a participle. With `choices`, it must decide what `keys_of` gives."""
    rows = source.vertices

    def make(shop: workshop.Workshop) -> None:
        activity = f"making the {how} graph"
        sorting.sort_into_rows(shop, rows, source.parts, source.visiting(keys_of), arcs, activity)

    arrays = workshop.build(
        f"the {how} graph of {rows:,} vertices",
        make,
        size=sorting.rows_bytes(rows, arcs),
        disk=sorting.disk_bytes(rows, arcs),
        recipe=recipe_of(source, how, *choices),
    )
    return arrays["offsets"], arrays["neighbors"]


def transposed(source: Pieces) -> Lists:
    def reversed_arcs(rows: Rows) -> sorting.Keys:
        return csr.pack(rows.targets, rows.sources)

    return rearrange(source, "transposed", reversed_arcs, len(source.neighbors))


def symmetric(source: Pieces) -> Lists:
    def both_ways(rows: Rows) -> sorting.Keys:
        return csr.arc_keys(rows.sources, rows.targets, directed=False)

    return rearrange(source, "undirected", both_ways, 2 * len(source.neighbors))


def renumbered(source: Pieces, how: str, numbers: NDArray[np.int32]) -> Lists:
    """Vertex v becomes `numbers[v]`."""

    def renamed(rows: Rows) -> sorting.Keys:
        return csr.pack(rows.spread(numbers[rows.vertices]), numbers.take(rows.targets))

    return rearrange(source, how, renamed, len(source.neighbors), pages.fingerprint(numbers))


def sources(lists: Pieces) -> NDArray[np.int32]:
    """The source of every arc."""

    def make(shop: workshop.Workshop) -> None:
        column = shop.column("sources", np.int32)
        lists.collect(lambda rows: column.put(rows.arcs.start, rows.sources), None, shop.team)

    what = f"the sources in a graph of {lists.vertices:,} vertices"
    size, recipe = 4 * len(lists.neighbors), recipe_of(lists, "sources")
    return workshop.build(what, make, size=size, recipe=recipe)["sources"]


def from_ends(what: str, ends: csr.Integers, vertices: int, *, directed: bool) -> Lists:
    """The simple graph whose edges are source, target, source, target ... It is not kept."""
    step = 2 if directed else 1  # The ends that give one arc.
    arcs = len(ends) // step

    def keys_of(part: slice) -> sorting.Keys:
        piece = ends[step * part.start : step * part.stop]
        keys = csr.arc_keys(piece[0::2], piece[1::2], directed=directed)
        pages.let_go(piece)
        return keys

    parts = slices(arcs, pages.PIECE // step)
    size, disk = sorting.rows_bytes(vertices, arcs), sorting.disk_bytes(vertices, arcs)
    if size <= _HELD_TIMES * columns.MOST_BYTES_HELD:
        return sorting.sort_in_memory(vertices, parts, keys_of, arcs)

    def make(shop: workshop.Workshop) -> None:
        sorting.sort_into_rows(shop, vertices, parts, keys_of, arcs, "ordering the edges")

    arrays = workshop.build(what, make, size=size, disk=disk)
    return arrays["offsets"], arrays["neighbors"]
