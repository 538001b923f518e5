"""Lays a graph out for triangles.udw, and runs it."""

from functools import partial
from pathlib import Path
from typing import Unpack

import numpy as np

from updown.apps.runner import Answer, MachineOptions, confirm, require_graph, run_application
from updown.apps.triangle_count.check import count_triangles
from updown.graphs import Graph
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("triangles.udw")
_READ_WORDS = 8


def triangles(graph: Graph, *, check: bool = True, **options: Unpack[MachineOptions]) -> Run:
    """Count the graph's triangles, ignoring direction; `result` has the key `triangles`.

    The options are those of `Machine`. A count that the host does not confirm is a `CheckError`.
    """
    require_graph("triangles", graph)

    def verify(answer: Answer) -> None:
        confirm("the triangles", answer.result["triangles"], count_triangles(graph))

    drive = partial(_drive, graph)
    return run_application(
        "triangles", _SOURCE, drive, verify if check else None, options, graph=graph
    )


def _drive(graph: Graph, machine: Machine) -> Answer:
    offsets, neighbors = orient_by_degree(graph.undirected())
    lists = machine.dram_malloc(np.pad(neighbors, (0, _READ_WORDS)))
    index = machine.dram_malloc(lists.address + offsets * neighbors.itemsize)
    return Answer({"triangles": kvmsr.run(machine, "Triangles", graph.vertices, index.address)})
