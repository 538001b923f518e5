"""Lays a graph out for clustering.udw, or gives a directed one to the kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps import mining
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.clustering import directed
from updown.apps.clustering.check import check_clustering
from updown.apps.footprint import Rates
from updown.apps.mining import Mining
from updown.apps.triangles.layout import plan_tasks
from updown.graphs import Graph
from updown.graphs.transforms import by_falling_degree
from updown.lib import kvmsr
from updown.lib.placement import power_of_two_below
from updown.machine.config import MachineConfig
from updown.machine.contents import Computed
from updown.machine.machine import Machine

_MOST_HELD = 240
_SLOT_BYTES = 80  # At the relay and at the owner.


def _defines(config: MachineConfig, placement: Mining) -> dict[str, int]:
    slots = power_of_two_below(2 * config.scratchpad_kib)
    kib_left = config.scratchpad_kib - (slots * _SLOT_BYTES >> 10) - 1
    miner = mining.Miner(maps=7, workers=10, map_bytes=4096 + 1024 + 256)
    smaller = config.replace(scratchpad_kib=max(1, kib_left))
    return miner.defines(smaller, placement) | {"KERNEL_UPDATES": slots}


@application(
    source=lambda graph: None if graph.directed else "clustering.udw",
    kernels=directed.KERNELS,
    kernels_in_use=lambda graph: directed.KERNELS * graph.directed,
    defines=_defines,
    check=check_clustering,
    needs=Rates(70, 0, 24, 48, 20, 45_000),
)
def clustering(machine: Machine, graph: Graph, placement: Mining) -> Answer:
    """Find the share of each vertex's pairs of neighbours that have an edge.

    `result` has the `mean`; `values` has each vertex's `coefficient` and `triangles`.
    """
    if graph.directed:
        total, coefficients, triangles = directed.cluster(machine, graph)
    else:
        total, coefficients, triangles = _cluster(machine, graph, placement)
    return Answer(
        {"mean": total / max(1, graph.vertices)},
        {"coefficient": coefficients, "triangles": triangles},
        host_work=[mining.ORIENTING] + [mining.BALANCING] * (not graph.directed),
    )


def _cluster(
    machine: Machine, graph: Graph, placement: Mining
) -> tuple[float, NDArray[Any], NDArray[Any]]:
    plan, order = plan_tasks(machine, graph, placement, _MOST_HELD), by_falling_degree(graph)

    def vertex_of(edges: NDArray[Any]) -> NDArray[np.int64]:
        return plan.oriented.offsets.searchsorted(edges, "right") - 1

    firsts, room = plan.bounds[::2], max(1, graph.vertices)
    sources = Computed(len(firsts), np.dtype(np.int64), lambda part: vertex_of(firsts[part]))
    tasks = mining.store_records(
        machine, placement, "Task", **plan.fields, vertex=vertex_of(plan.held)
    )
    triangles, coefficients = (placement.store(machine, 8 * room) for _ in range(2))
    work: dict[str, Any] = {"tasks": tasks, "spans": plan.spans, "triangles": triangles}
    work["spill"], work["spill_bytes"] = kvmsr._spill_for_updates(machine)
    work["sources"] = placement.store(machine, sources if len(firsts) else 8)
    kvmsr.start(
        machine, "Corners", placement.job(machine, "Corners", len(plan.held), tasks, **work)
    )

    work = {"triangles": triangles, "coefficients": coefficients}
    work["degrees"] = placement.store(machine, np.resize(graph.degrees[order], room))
    job = placement.job(machine, "Coefficients", graph.vertices, triangles, **work)
    total = kvmsr.start(machine, "Coefficients", job)["sum"]
    places = np.argsort(order)
    return total, coefficients.read().view(np.float64)[places], triangles.read()[places]
