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
    def __init__(
        self, machine: Machine, graph: Graph, placement: OnKvmsr, *, wide_counts: bool = False
    ) -> None:
        self._words_an_edge = 4 if wide_counts else 3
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
        sources = mapped_array(rearranging.sources(Pieces(offsets, targets)), widen=True)
        machine.write_dram(address + WORD * (self._edges + self._padding), sources)
        pages.let_go(offsets)
        # Only the layout of this array matters, which the binding "data" follows.
        like = placement.store(machine, WORD)
        self.job = placement.job(
            machine, "Support", 0, like, graph=address, edges=self._edges, version=_FIRST_VERSION
        )

    def allocate(self, placement: OnKvmsr) -> int:
        """Room for the graph or a part of it, and at least half a word more for each edge."""
        below = -(-self._vertices.nbytes // _ALIGNMENT) * _ALIGNMENT
        above = self._words_an_edge * WORD * (self._edges + 2 * self._padding)
        return placement.store(self._machine, below + above).address + below

    def read_edges(self, address: int, edges: int) -> tuple[csr.Integers, csr.Integers]:
        """The ends of a graph's edges, numbered by falling degree. If many, they are on disk."""
        sources = address + WORD * (edges + self._padding)
        return self._read(sources, edges), self._read(address, edges)

    def _read(self, address: int, edges: int) -> csr.Integers:
        column = Column(np.int32)
        self._machine._read_in_pieces(address, edges, lambda _, piece: column.append(piece))
        return column.array()
