"""Lays out the arrays of flattening.udwh, and runs its steps."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.gnn.columns import Columns
from updown.apps.gnn.levels.forward import Lists
from updown.apps.gnn.numbering import count_vertices
from updown.apps.placement import store_struct
from updown.lib import kvmsr
from updown.lib.parallel_graph import ParallelGraph
from updown.machine.machine import Machine
from updown.machine.memory import DramArray


def flatten(
    machine: Machine, graph: ParallelGraph, records: int, columns: Columns
) -> tuple[Lists, DramArray]:
    """The arcs of a graph that has its edges in both directions, and each vertex's ID and type."""
    constant = machine.program.constant

    def run(step: str, keys: int, binding: str, arcs: DramArray | int = 0) -> None:
        kvmsr.run(machine, "Flatten", keys, step=constant(step), arcs=arcs, map_binding=binding)

    count = count_vertices(graph, machine)
    kinds = _kinds(columns)
    slots = kinds.shape[1]
    list_count = count * slots
    words = {"vertices": 2 * count, "lists": 2 * list_count, "offsets": list_count + 2}
    words |= {"starts": count + 1, "ends": 4 * records}
    arrays = {name: machine.dram_malloc(8 * each) for name, each in words.items()}
    arrays["kinds"] = machine.dram_malloc(kinds.ravel())
    plan = store_struct(machine, "Plan", list_count=list_count, slots=slots, **arrays)
    machine.call("Flattening::open", stored=plan, lanes=machine.lanes)
    graph.vertices.iterate("NumberVertices", stores=True)

    run("FIND_LISTS", list_count, "block")
    arc_count = machine.call("Flattening::place_lists", lanes=machine.lanes)[0]
    arcs = machine.dram_malloc(8 * (arc_count + 1))
    # The pieces that start at boundaries come last, and take the longest.
    run("MARK_ENDS", list_count + 1 + -(-arc_count // constant("ARCS_A_TASK")), "hash", arcs)
    run("JOIN_ENDS", records, "hash")
    for name in "lists", "offsets", "ends":
        arrays[name].free()
    return Lists(count, arc_count, arrays["starts"], arcs), arrays["vertices"]


def _kinds(columns: Columns) -> NDArray[np.int64]:
    rows = [
        [arc.stored << 8 | arc.column for arc in columns.arcs if vertex_type in arc.leaves]
        for vertex_type in range(len(columns.classes))
    ]
    slots = max(1, *map(len, rows))
    return np.array([row + [-1] * (slots - len(row)) for row in rows], np.int64)
