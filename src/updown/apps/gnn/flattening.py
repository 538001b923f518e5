"""Lays out the arrays of flattening.udwh, and runs its steps."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.gnn.columns import Columns
from updown.apps.gnn.forward import Lists
from updown.errors import InputError
from updown.lib import kvmsr
from updown.lib.parallel_graph import ParallelGraph
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

MOST_VERTICES = 2**26 - 1  # By VERTEX_BITS in arcs.udwh.
_ARCS_A_TASK = 16
_FIND_LISTS, _MARK_ENDS, _JOIN_ENDS = range(3)


def flatten(
    machine: Machine, graph: ParallelGraph, records: int, columns: Columns
) -> tuple[Lists, DramArray]:
    """The arcs of a graph that has its edges in both directions, and each vertex's ID and type."""
    count = graph.vertices.iterate("NumberVertices", 0)
    if count > MOST_VERTICES:
        raise InputError(f"the graph has {count:,} vertices, and gnn takes {MOST_VERTICES:,}")
    kinds = _kinds(columns)
    slots = kinds.shape[1]
    list_count = count * slots
    vertices, lists, offsets, starts, ends = (
        machine.dram_malloc(8 * words)
        for words in (2 * count, 2 * list_count, list_count + 2, count + 1, 4 * records)
    )
    arrays = machine.dram_malloc(kinds.ravel()), vertices, lists, offsets, starts, ends
    plan = machine.dram_malloc(np.array([list_count, slots, *(each.address for each in arrays)]))
    machine.call("Flattening::open", plan.address, machine.lanes)
    graph.vertices.iterate("NumberVertices", 1)

    kvmsr.run(machine, "Flatten", list_count, _FIND_LISTS)
    arc_count = machine.call("Flattening::place_lists", machine.lanes)[0]
    arcs = machine.dram_malloc(8 * (arc_count + 1))
    pieces = list_count + 1 + -(-arc_count // _ARCS_A_TASK)
    # The pieces that start at boundaries come last, and take the longest.
    kvmsr.run(machine, "Flatten", pieces, _MARK_ENDS, arcs.address, map_binding="hash")
    kvmsr.run(machine, "Flatten", records, _JOIN_ENDS, map_binding="hash")
    for array in lists, offsets, ends:
        array.free()
    return Lists(count, arc_count, starts.address, arcs.address), vertices


def _kinds(columns: Columns) -> NDArray[np.int64]:
    rows = [
        [arc.stored << 8 | arc.column for arc in columns.arcs if vertex_type in arc.leaves]
        for vertex_type in range(len(columns.classes))
    ]
    slots = max(1, *map(len, rows))
    return np.array([row + [-1] * (slots - len(row)) for row in rows], np.int64)
