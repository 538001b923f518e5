"""Lays a graph out for components.udw, and runs it."""

from collections.abc import Collection
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from updown.apps.connected_components.check import check_components
from updown.apps.placement import Placement
from updown.apps.rounds import describe_rounds
from updown.apps.runner import Answer, MachineOptions, choose, run_application
from updown.bulk import pages
from updown.graphs import Graph
from updown.graphs.arguments import require_graph
from updown.graphs.labels import Labels
from updown.graphs.shuffling import Shuffled
from updown.lib import edgemap
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.contents import Computed
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("components.udw")


def components(
    graph: Graph,
    *,
    method: str | None = None,
    without: Collection[str] = (),
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Find the connected components; those of a directed graph are the weak ones.

    `result` has `components` and `largest`; `values` has each vertex's `component`, which is the
    least label in it.
    """
    require_graph("components", graph)
    choose("method of components", method or "edgemap", {"edgemap": None})
    placement = Placement(None, memory_nodes, block_size, without)
    leaders: NDArray[np.int64]

    def drive(machine: Machine) -> Answer:
        nonlocal leaders
        own = Computed(
            graph.vertices, np.dtype(np.int64), lambda part: np.arange(part.start, part.stop)
        )
        stored = placement.store_graph(machine, graph.undirected(), own)
        machine.call("main::start", stored.address)
        leaders = stored.records.read()
        sizes = np.bincount(leaders)
        result = {
            "components": int(np.count_nonzero(sizes)),
            "largest": int(sizes.max(initial=0)),
            **describe_rounds(machine, graph.edges),
        }
        return Answer(result, {"component": _least_labels(graph, leaders)})

    def verify(answer: Answer) -> None:
        check_components(graph, leaders, answer.result["components"], answer.result["largest"])

    return run_application(
        "components",
        _SOURCE,
        drive,
        verify if check else None,
        options,
        graph=graph,
        fit=edgemap.defines,
        check_in_shares=True,
    )


def _least_labels(graph: Graph, leaders: NDArray[np.int64]) -> Labels:
    """A leader is its component's first vertex, which a shuffle leaves with any label."""
    if isinstance(graph, Shuffled):
        least = graph.origins.copy()
        np.minimum.at(least, leaders, graph.origins)
        return graph.original.labels[least[leaders]]
    labels = graph.labels[leaders]
    pages.let_go(graph.labels)
    return labels
