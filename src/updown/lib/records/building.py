"""The host's part of phase two, for a program that includes build.udwh."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.errors import CheckError
from updown.lib import kvmsr, parallel_graph
from updown.lib.parallel_graph import ParallelGraph
from updown.machine.machine import Machine
from updown.machine.memory import DramArray
from updown.records import layout
from updown.records.files import RecordFile
from updown.records.reference import read_on_host

_HEAP_BYTES_PER_RECORD = 2048
_NEAR_TASKS, _FAR_TASKS = 16, 40  # On each lane, to empty its caches.


class BuiltGraph(NamedTuple):
    """Neither count of edges includes reversed copies."""

    graph: ParallelGraph
    vertices: int
    edges: int  # Those of edge records.
    links: int  # The edges that vertex records give.


def binding_beside(machine: Machine, array: DramArray) -> dict[str, Any]:
    """The options of a job with a key for each element, which runs where they lie if it can.

    An array may lie on fewer nodes than the machine has, and then the other lanes would be idle.
    """
    nodes = len(array.nodes or ())
    is_even = nodes > 1 and machine.lanes == nodes * machine.config.node_lanes
    return {"map_binding": "data", "data": array} if is_even else {"map_binding": "hash"}


def create_graph(machine: Machine, records: int) -> ParallelGraph:
    """The empty `Graph` of graph.udwh, sized for that many records."""
    heap_bytes = max(1 << 30, machine.lanes << 19, records * _HEAP_BYTES_PER_RECORD)
    capacity = max(2 * records, 16 * machine.lanes)
    return parallel_graph.create(machine, "Graph", capacity=capacity, heap_bytes=heap_bytes)


def build(
    machine: Machine, records: DramArray, *, reverse: bool = False, file: RecordFile | None = None
) -> BuiltGraph:
    """The graph of what `parse` gave; with `reverse`, each edge is also stored backwards.

    An ID with two types is an `InputError` that names its lines in `file`.
    """
    graph = create_graph(machine, len(records))
    constant, ticket_bytes = machine.program.constant, 2 * machine.program.struct("Ticket").itemsize
    # A record's tickets lie on its own node.
    block = records.block * ticket_bytes // records.dtype.itemsize
    tickets = machine.dram_malloc(ticket_bytes * len(records), block=block)

    def run(job: str, keys: int = len(records), binding: str = "data") -> int:
        options = {"records": records, "tickets": tickets, "map_binding": binding, "data": records}
        step = constant(job) << 1 | bool(reverse)
        return int(kvmsr.run(machine, "PhaseTwo", keys, job_and_reverse=step, **options))

    total = run("MENTION_RECORDS")
    for job, most in ("EMPTY_NEAR_CACHES", _NEAR_TASKS), ("EMPTY_FAR_CACHES", _FAR_TASKS):
        total += run(job, min(most, 4 + 2 * len(records) // machine.lanes) * machine.lanes, "block")
    clashes, vertices = divmod(total, constant("UPPER_COUNT"))
    if clashes:
        if file is not None:
            read_on_host(file).graph()
        raise CheckError("the lanes found a vertex ID that has two types")
    links, edges = divmod(run("WRITE_EDGES"), constant("UPPER_COUNT"))
    tickets.free()
    return BuiltGraph(graph, vertices, edges, links)


def read_graph(graph: ParallelGraph) -> layout.GraphRows:
    """What the lanes have stored."""

    def rows(columns: tuple[NDArray[Any], ...], dtype: np.dtype[np.void]) -> layout.Rows:
        return np.ascontiguousarray(np.column_stack(columns)).view(dtype).reshape(-1)

    edges = rows(graph.edges.read(), layout.EDGE)
    edges["source"] -= edges["type"] * np.uint64(layout.EDGE_KEY_STEP)
    edges["type"] %= np.uint64(2 * layout.REVERSED)  # Joins the parts of arriving.udwh.
    return layout.in_order(rows(graph.vertices.read(), layout.VERTEX), edges)
