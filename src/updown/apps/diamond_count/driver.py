"""Lays a graph out for diamonds.udw, and runs it."""

from pathlib import Path
from typing import Unpack

from updown.apps import mining
from updown.apps.diamond_count.check import count_diamonds
from updown.apps.edge_support.layout import SupportLayout
from updown.apps.placement import store_jobs
from updown.apps.runner import Answer, MachineOptions, confirm
from updown.graphs import Graph
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("diamonds.udw")
_MINER = mining.Miner(
    "diamonds", _SOURCE, maps=8, workers=8, reduces=48, has_main=True, check_in_shares=True
)


def diamonds(
    graph: Graph,
    *,
    intersect: str = "hash",
    binding: str | None = None,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Count the pairs of triangles that share an edge; `result` has the key `diamonds`."""
    placement = mining.place(binding, memory_nodes, block_size)

    def drive(machine: Machine) -> Answer:
        job = store_jobs(machine, SupportLayout(machine, graph, placement).job)
        return Answer({"diamonds": machine.call("main::start", job)[0]})

    def verify(answer: Answer) -> None:
        confirm("the diamonds", answer.result["diamonds"], count_diamonds(graph))

    return _MINER.run(graph, intersect, drive, verify if check else None, options)
