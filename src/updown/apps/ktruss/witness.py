"""Lays a graph out for witness.udw as lists.udwh describes, runs it, and reads its marks."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.mining import ELEMENT, Longs, running_total
from updown.apps.placement import Placement
from updown.bulk import workshop
from updown.errors import InputError
from updown.graphs import Graph, csr, rearranging
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.transforms import by_falling_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import mapped_array

Ends = tuple[csr.Integers, csr.Integers]

_LEAST_BLOCK = 4096


class _Rooms(NamedTuple):
    names: Longs  # Where each vertex's room begins, and then the end of all.
    sizes: Longs


def find_triangle_edges(
    machine: Machine, graph: Graph, placement: Placement
) -> tuple[int, Iterator[Ends]]:
    """Their number; and piece by piece their ends, which are numbered by falling degree."""
    graph, constant = graph.undirected(), machine.program.constant
    order, width = by_falling_degree(graph), constant("SLICE")
    rooms = _plan_rooms(graph.degrees[order], width)
    if (length := int(rooms.names[-1])) >= constant("END"):
        raise InputError(
            f"the lists of {graph.edges:,} edges are too long for the method witness; use holding"
        )
    numbers = np.empty(graph.vertices, np.int32)
    numbers[order] = np.arange(graph.vertices)
    lists = Pieces(
        *rearranging.renumbered(Pieces(graph.offsets, graph.neighbors), "renumbered", numbers)
    )
    filled = _fill_rooms(lists, rooms.names, width, constant("END"))
    entries = placement.store(machine, mapped_array(filled, padding=constant("CHUNK")))

    def describe(part: slice) -> dict[str, Any]:
        vertices = rooms.names.searchsorted(np.arange(part.start, part.stop) * width, "right") - 1
        return {"list": rooms.names[vertices], "room": rooms.sizes[vertices]}

    block_slices = entries.block // (ELEMENT * width)
    block = max(block_slices * machine.program.struct("Slice").itemsize, _LEAST_BLOCK)
    beside = Placement(memory_nodes=placement.memory_nodes, block_size=block)
    slices = beside.store_structs(machine, "Slice", length // width, describe)
    homes = len(entries.nodes or ())
    teams = homes if homes * machine.config.node_lanes == machine.lanes else 1
    edges = kvmsr.run(
        machine,
        "Witness",
        machine.lanes * constant("DESKS"),
        reduce_binding="user",
        entries=entries,
        slices=slices,
        length=length,
        block_bits=block_slices.bit_length() - 1,
        team_bits=teams.bit_length() - 1,
    )
    (kept,) = slices.read_fields("kept")
    return edges, _marked_edges(lists, rooms.names, kept.view(np.uint8))


def _plan_rooms(degrees: Longs, width: int) -> _Rooms:
    needed = degrees + 2  # With the length and an END.
    sizes = -(-needed // width) * width
    for size in (width >> halvings for halvings in range(1, width.bit_length() - 1)):
        sizes[needed <= size] = size
    sizes[degrees == 0] = 0
    taken = sizes.copy()
    # The last room of each size takes the rest of its slice.
    for last in np.flatnonzero((np.diff(sizes, append=0) != 0) & (sizes < width)):
        taken[last] += -taken[: last + 1].sum() % width
    return _Rooms(running_total(taken), sizes)


def _positions(rows: Rows, names: Longs) -> Longs:
    """Of the rows' arcs, among the entries."""
    positions = np.arange(len(rows.targets))
    positions += rows.spread(names[rows.vertices] + 1 - rows.offsets[:-1])
    return positions


def _fill_rooms(lists: Pieces, names: Longs, width: int, filler: int) -> NDArray[np.uint32]:
    def make(shop: workshop.Workshop) -> None:
        column = shop.column("entries", np.uint32)

        def fill(rows: Rows) -> None:
            first, end = int(names[rows.vertices.start]), int(names[rows.vertices.stop])
            entries = np.full(end - first, filler, np.uint32)
            entries[_positions(rows, names) - first] = names.take(rows.targets)
            listed = rows.degrees > 0
            entries[names[rows.vertices][listed] - first] = rows.degrees[listed]
            column.put(first, entries)

        lists.collect(fill, "naming vertices by their lists", shop.team)

    return workshop.build(
        f"the padded lists of a graph of {lists.vertices:,} vertices",
        make,
        size=ELEMENT * int(names[-1]),
        recipe=rearranging.recipe_of(lists, "in rooms", width, filler),
    )["entries"]


def _marked_edges(lists: Pieces, names: Longs, marks: NDArray[np.uint8]) -> Iterator[Ends]:
    def marked(rows: Rows) -> Ends:
        first, end = names[rows.vertices.start] // 8, names[rows.vertices.stop] // 8 + 1
        bits = np.unpackbits(marks[first:end], bitorder="little")
        arcs = np.flatnonzero(bits.take(_positions(rows, names) - 8 * first))
        return rows.sources.take(arcs), rows.targets.take(arcs)

    yield from lists.in_order(marked)
