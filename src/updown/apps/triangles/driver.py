"""Runs triangles.udw, or paper.udw."""

from updown.apps import mining
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.footprint import Rates
from updown.apps.triangles.check import check_triangles
from updown.apps.triangles.layout import lay_out, lay_out_plainly
from updown.apps.triangles.methods import Counting
from updown.graphs import Graph
from updown.lib import kvmsr
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine

_MINER = mining.Miner(maps=7, workers=10)
# What the library holds at a time. Given more, it would read the other lists again for each part.
_MOST_HELD = 240

# On a million lanes the host's memory is the limit. These keep a lane within 2 KiB of its bank and
# a few threads, which is enough if it has few edges.
_LEAN_MINER = mining.Miner(maps=1, workers=4, buckets=256)
_LEAN_MOST_HELD = 192
_LEAN_LANES = 2**20
_LEAN_EDGES_PER_LANE = 16


def _variant(edges: float, lanes: int) -> str | None:
    return "lean" if lanes >= _LEAN_LANES and edges < _LEAN_EDGES_PER_LANE * lanes else None


def _defines(
    config: MachineConfig, graph: Graph, lanes: int, placement: Counting
) -> dict[str, int]:
    if placement.follows_paper:
        return kvmsr.defines(config)
    return (_LEAN_MINER if _variant(graph.edges, lanes) else _MINER).defines(config, placement)


@application(
    source=lambda placement: "paper.udw" if placement.follows_paper else "triangles.udw",
    defines=_defines,
    check=check_triangles,
    check_in_shares=True,
    needs=Rates(16, 0, 16, 48, 10, 30_000),
    out=None,
    variant_for=_variant,
)
def triangles(machine: Machine, graph: Graph, placement: Counting) -> Answer:
    """Count the graph's triangles, ignoring direction.

    `result` has the key `triangles`.
    """
    if placement.follows_paper:
        total = kvmsr.start(machine, "Triangles", lay_out_plainly(machine, graph, placement))
        return Answer({"triangles": total}, host_work=[mining.ORIENTING])
    lean = _variant(graph.edges, machine.lanes)
    job = lay_out(machine, graph, placement, _LEAN_MOST_HELD if lean else _MOST_HELD)
    return Answer(
        {"triangles": kvmsr.start(machine, "Triangles", job)},
        host_work=[mining.ORIENTING, mining.BALANCING],
        variant=lean,
    )
