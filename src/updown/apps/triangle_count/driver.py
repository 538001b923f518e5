"""Runs triangles.udw."""

from pathlib import Path
from typing import Unpack

from updown.apps import mining
from updown.apps.runner import Answer, MachineOptions, confirm
from updown.apps.triangle_count.check import count_triangles
from updown.apps.triangle_count.layout import lay_out
from updown.graphs import Graph
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_MINER = mining.Miner("triangles", Path(__file__).with_name("triangles.udw"), maps=7, workers=10)


def triangles(
    graph: Graph,
    *,
    intersect: str = "hash",
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Count the graph's triangles, ignoring direction; `result` has the key `triangles`.

    The options are those of `Machine`. A count that the host does not confirm is a `CheckError`.
    """
    placement = mining.place(binding, memory_nodes, block_size)

    def drive(machine: Machine) -> Answer:
        job = lay_out(machine, graph, placement)
        return Answer({"triangles": machine.call("Triangles::kv_start", *job)[0]})

    def verify(answer: Answer) -> None:
        confirm("the triangles", answer.result["triangles"], count_triangles(graph))

    return _MINER.run(graph, intersect, drive, verify if check else None, options)
