"""Lays a graph out for triangles.udw, and runs it."""

from pathlib import Path
from typing import Unpack

from updown.apps.placement import Placement
from updown.apps.runner import Answer, MachineOptions, confirm, require_graph, run_application
from updown.apps.triangle_count.check import count_triangles
from updown.graphs import Graph
from updown.graphs.transforms import orient_by_degree
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("triangles.udw")


def triangles(
    graph: Graph,
    *,
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Count the graph's triangles, ignoring direction; `result` has the key `triangles`.

    The options are those of `Machine`. A count that the host does not confirm is a `CheckError`.
    """
    require_graph("triangles", graph)
    placement = Placement(binding, memory_nodes, block_size)

    def drive(machine: Machine) -> Answer:
        offsets, neighbors = orient_by_degree(graph.undirected())
        lists = placement.store_lists(machine, neighbors)
        index = placement.store(machine, lists.address + 8 * offsets)
        job = placement.job(machine, graph.vertices, index, index.address)
        return Answer({"triangles": machine.call("Triangles::kv_start", *job)[0]})

    def verify(answer: Answer) -> None:
        confirm("the triangles", answer.result["triangles"], count_triangles(graph))

    return run_application(
        "triangles", _SOURCE, drive, verify if check else None, options, graph=graph
    )
