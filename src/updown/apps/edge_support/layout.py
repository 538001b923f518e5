"""The form in which support.udwh finds a graph."""

from typing import Any

import numpy as np

from updown.apps.mining import WORD
from updown.apps.placement import OnKvmsr
from updown.bulk import pages
from updown.bulk.columns import Column
from updown.graphs import Graph, csr, rearranging
from updown.graphs.pieces import Pieces
from updown.graphs.transforms import oriented_lists
from updown.lib.placement import structs
from updown.machine.machine import Machine
from updown.machine.memory import mapped_array

_ALIGNMENT = 32
_FIRST_VERSION = 1


class SupportLayout:
    _WORDS_AN_EDGE = 3

    def __init__(self, machine: Machine, graph: Graph, placement: OnKvmsr) -> None:
        self._machine, self._padding = machine, machine.program.constant("PADDING")
        offsets, targets = oriented_lists(graph)
        self._edges = len(targets)
        self.longest_list = int(np.diff(offsets).max(initial=0))

        def downward(part: slice) -> dict[str, Any]:
            v = graph.vertices - 1 - np.arange(part.start, part.stop)
            first, end = address + WORD * offsets[v], address + WORD * offsets[v + 1]
            return {"first": first, "end": end, "version": _FIRST_VERSION}

        self._vertices = structs(machine.program, "Vertex", graph.vertices, downward)
        self.address = address = self.allocate(placement)
        machine.write_dram(address - self._vertices.nbytes, self._vertices)
        machine.write_dram(address, mapped_array(targets, widen=True))
        keys = self._write_sources(address + WORD * (self._edges + self._padding), offsets, targets)
        pages.let_go(offsets)
        # Only the layout of this array matters, which the binding "data" follows.
        like = placement.store(machine, WORD)
        counting = {"graph": address, "edges": self._edges, "version": _FIRST_VERSION}
        self.job = placement.job(machine, "Support", keys, like, **counting)

    def _write_sources(self, address: int, offsets: csr.Integers, targets: csr.Integers) -> int:
        """Gives the job's keys, or 0 if the program works them out."""
        sources = rearranging.sources(Pieces(offsets, targets))
        self._machine.write_dram(address, mapped_array(sources, widen=True))
        return 0

    def allocate(self, placement: OnKvmsr) -> int:
        """Room for the graph or a part of it, and at least half a word more for each edge."""
        below = -(-self._vertices.nbytes // _ALIGNMENT) * _ALIGNMENT
        above = self._WORDS_AN_EDGE * WORD * (self._edges + 2 * self._padding)
        return placement.store(self._machine, below + above).address + below

    def read_edges(self, address: int, edges: int) -> tuple[csr.Integers, csr.Integers]:
        """The ends of a graph's edges, numbered by falling degree. If many, they are on disk."""
        sources = address + WORD * (edges + self._padding)
        return self._read(sources, edges), self._read(address, edges)

    def _read(self, address: int, edges: int) -> csr.Integers:
        column = Column(np.int32)
        self._machine._read_in_pieces(address, edges, lambda _, piece: column.append(piece))
        return column.array()


class ListedLayout(SupportLayout):
    """For the paper's k-truss: wide supports, and the vertices that have a list as the sources."""

    _WORDS_AN_EDGE = 4

    def _write_sources(self, address: int, offsets: csr.Integers, targets: csr.Integers) -> int:
        listed = np.flatnonzero(np.diff(offsets))
        self._machine.write_dram(address, listed)
        return len(listed)

    def read_edges(self, address: int, edges: int) -> tuple[csr.Integers, csr.Integers]:
        vertex, size = self._machine.program.struct("Vertex"), self._vertices.nbytes
        records = self._machine.read_dram(address - size, size // WORD).view(vertex)[::-1]
        # The graph is the latest that was written here. With no edges, it was never written.
        listed = np.flatnonzero(records["version"] == records["version"].max(initial=0))
        degrees = (records["end"] - records["first"])[listed].astype(np.int64) // WORD
        return np.repeat(listed, degrees * (edges > 0)), self._read(address, edges)
