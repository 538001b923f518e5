"""The form in which support.udwh finds a graph."""

import numpy as np

from updown.apps.mining import WORD, Longs
from updown.apps.placement import OnKvmsr
from updown.bulk import pages
from updown.bulk.columns import Column
from updown.graphs import Graph, csr, rearranging
from updown.graphs.pieces import Pieces
from updown.graphs.transforms import oriented_lists
from updown.lib import kvmsr
from updown.machine.contents import Computed
from updown.machine.machine import Machine
from updown.machine.memory import mapped_array

_PADDING = 8
_ALIGNMENT = 32
_VERTEX = np.dtype([(name, np.int64) for name in ("end", "first", "version")])
_FIRST_VERSION = 1


class SupportLayout:
    def __init__(self, machine: Machine, graph: Graph, placement: OnKvmsr) -> None:
        self._machine, self._vertices = machine, graph.vertices
        offsets, targets = oriented_lists(graph)
        self._edges = len(targets)
        self.longest_list = int(np.diff(offsets).max(initial=0))
        address = self.allocate(placement)

        def records_downward(part: slice) -> Longs:
            v = graph.vertices - 1 - np.arange(part.start, part.stop)
            ends, firsts = address + WORD * offsets[v + 1], address + WORD * offsets[v]
            return np.stack([ends, firsts, np.full(len(v), _FIRST_VERSION)], axis=1).view(_VERTEX)

        records = Computed(graph.vertices, _VERTEX, records_downward)
        machine.write_dram(address - records.nbytes, records)
        machine.write_dram(address, mapped_array(targets, widen=True))
        sources = rearranging.sources(Pieces(offsets, targets))
        machine.write_dram(_sources_of(address, self._edges), mapped_array(sources, widen=True))
        pages.let_go(offsets)
        # Only the layout of this array matters, which the binding "data" follows.
        like = placement.store(machine, WORD)
        self.job: kvmsr.Job = placement.job(machine, 0, like, address, self._edges, _FIRST_VERSION)

    def allocate(self, placement: OnKvmsr) -> int:
        """Room for the graph or a part of it, and for half a word more for each of its edges."""
        below = -(-_VERTEX.itemsize * self._vertices // _ALIGNMENT) * _ALIGNMENT
        above = 3 * WORD * (self._edges + 2 * _PADDING)
        return placement.store(self._machine, below + above).address + below

    def read_edges(self, address: int, edges: int) -> tuple[csr.Integers, csr.Integers]:
        """The ends of a graph's edges, numbered by falling degree. If many, they are on disk."""
        return self._read(_sources_of(address, edges), edges), self._read(address, edges)

    def _read(self, address: int, edges: int) -> csr.Integers:
        column = Column(np.int32)
        self._machine._read_in_pieces(address, edges, lambda _, piece: column.append(piece))
        return column.array()


def _sources_of(address: int, edges: int) -> int:
    return address + WORD * (edges + _PADDING)
