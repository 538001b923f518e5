"""Runs triangles.udw."""

from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Unpack

from updown._core import NODE_LANES
from updown.apps import mining
from updown.apps.runner import Answer, MachineOptions, confirm
from updown.apps.triangle_count.check import count_triangles
from updown.apps.triangle_count.layout import lay_out
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_MINER = mining.Miner(
    "triangles", Path(__file__).with_name("triangles.udw"), maps=7, workers=10, check_in_shares=True
)
# What the library holds at a time. Given more, it would read the other lists again for each part.
_MOST_HELD = 240

# On a million lanes the host's memory is the limit. These keep a lane within 2 KiB of its bank and
# a few threads, which is enough if it has few edges.
_LEAN_MINER = replace(_MINER, maps=1, workers=4, buckets=256)
_LEAN_MOST_HELD = 192
_LEAN_LANES = 2**20
_LEAN_EDGES_PER_LANE = 16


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
    require_graph("triangles", graph)
    lean = _is_lean(graph, options)
    miner, most_held = (_LEAN_MINER, _LEAN_MOST_HELD) if lean else (_MINER, _MOST_HELD)
    placement = mining.place(binding, memory_nodes, block_size)

    def drive(machine: Machine) -> Answer:
        job = lay_out(machine, graph, placement, most_held)
        return Answer({"triangles": machine.call("Triangles::kv_start", *job)[0]})

    def verify(answer: Answer) -> None:
        confirm("the triangles", answer.result["triangles"], count_triangles(graph))

    return miner.run(graph, intersect, drive, verify if check else None, options)


def _is_lean(graph: Graph, options: MachineOptions) -> bool:
    """A bad size is left for the machine to refuse."""
    sizes: dict[int, object] = {1: options.get("lanes"), NODE_LANES: options.get("nodes")}
    lanes = sum(int(count) * unit for unit, count in sizes.items() if isinstance(count, Integral))
    return lanes >= _LEAN_LANES and graph.edges < _LEAN_EDGES_PER_LANE * lanes
