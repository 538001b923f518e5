"""Lays a graph out for triangles.udw, and runs it."""

from pathlib import Path
from typing import Unpack

import numpy as np

from updown.apps.runner import Application, MachineOptions, Result
from updown.apps.triangle_count.check import count_triangles
from updown.graphs import Graph
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.run import Run

_READ_WORDS = 8


def triangles(graph: Graph, *, check: bool = True, **options: Unpack[MachineOptions]) -> Run:
    """Count the graph's triangles, ignoring direction; `result` has the key `triangles`.

    The options are those of `Machine`. A count that the host does not confirm is a `CheckError`.
    """
    return _APPLICATION.run(graph, check, **options)


def _drive(machine: Machine, graph: Graph) -> Result:
    offsets, neighbors = orient_by_degree(graph.undirected())
    lists = machine.dram_malloc(np.pad(neighbors, (0, _READ_WORDS)))
    index = machine.dram_malloc(lists.address + offsets * neighbors.itemsize)
    return {"triangles": kvmsr.run(machine, "Triangles", graph.vertices, index.address)}


_APPLICATION = Application(
    name="triangles",
    source=Path(__file__).with_name("triangles.udw"),
    drive=_drive,
    expect=lambda graph: {"triangles": count_triangles(graph)},
)
