"""The form in which support.udwh finds a graph."""

import numpy as np

from updown.apps.mining import WORD, Longs
from updown.apps.placement import Placement
from updown.graphs import Graph, csr
from updown.graphs.transforms import orient_by_degree
from updown.lib import kvmsr
from updown.machine.machine import Machine

_PADDING = 8
_ALIGNMENT = 32
_VERTEX_WORDS = 3
_FIRST_VERSION = 1


class SupportLayout:
    def __init__(self, machine: Machine, graph: Graph, placement: Placement) -> None:
        self._machine, self._vertices = machine, graph.vertices
        offsets, targets = orient_by_degree(graph)
        self._edges = len(targets)
        self.longest_list = int(np.diff(offsets).max(initial=0))

        address = self.allocate(placement)
        lists = address + WORD * offsets
        records = np.stack([lists[1:], lists[:-1], np.full(graph.vertices, _FIRST_VERSION)], axis=1)
        machine.write_dram(address - records.nbytes, records[::-1].ravel())
        machine.write_dram(address, targets)
        sources = csr.row_of_each(offsets).astype(np.int64)
        machine.write_dram(_sources_of(address, self._edges), sources)
        # Only the layout of this array matters, which the binding "data" follows.
        like = placement.store(machine, WORD)
        self.job: kvmsr.Job = placement.job(machine, 0, like, address, self._edges, _FIRST_VERSION)

    def allocate(self, placement: Placement) -> int:
        """Room for the graph or a part of it, and for half a word more for each of its edges."""
        below = -(-WORD * _VERTEX_WORDS * self._vertices // _ALIGNMENT) * _ALIGNMENT
        above = 3 * WORD * (self._edges + 2 * _PADDING)
        return placement.store(self._machine, below + above).address + below

    def read_edges(self, address: int, edges: int) -> tuple[Longs, Longs]:
        """The ends of a graph's edges, numbered by falling degree."""
        sources = self._machine.read_dram(_sources_of(address, edges), edges)
        return sources, self._machine.read_dram(address, edges)


def _sources_of(address: int, edges: int) -> int:
    return address + WORD * (edges + _PADDING)
