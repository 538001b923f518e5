"""Lays out the flattened graph and the tables of rows, and runs the jobs over them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.gnn.columns import MOST_TYPES, Columns, padded
from updown.apps.gnn.numbering import count_vertices
from updown.apps.gnn.weights import Weights
from updown.lib import kvmsr
from updown.lib.records.building import BuiltGraph, binding_beside
from updown.lib.records.copies import store_copies
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

_BLOCK_VERTICES = 256  # That lie together, in every array.
_AREA_UNIT_BYTES = 2048
_AREA_SHARES = 4  # A lane's area has room for this many times its share of the arcs.


class Network:
    """Making one flattens the graph, which must have its edges in both directions."""

    def __init__(
        self, machine: Machine, built: BuiltGraph, records: int, columns: Columns, weights: Weights
    ) -> None:
        self._machine, self._weights, self._types = machine, weights, len(columns.names)
        self.count = count_vertices(built.graph, machine)
        widest = max(self._types, len(weights.layer2), len(columns.classes) + 1)
        self._stride = 1 << (8 * padded(widest) - 1).bit_length()
        self.vertices, self._spans = self._for_each_vertex(16), self._for_each_vertex(16)
        self._counts, self._sums, self._first, self._second = (
            self._for_each_vertex(self._stride) for _ in range(4)
        )
        self._flatten(built, records, columns)

    def generate_features(self) -> None:
        """Each half of them is weighted as soon as it is known."""
        upper, lower = np.split(self._weights.layer1, 2)
        self._convolve(0, self._first, upper, sums=self._counts)
        self._convolve(self._counts, self._first, lower, sums=self._sums, adds=True)

    def read_features(self) -> NDArray[np.int64]:
        halves = [self._read(each)[:, : self._types] for each in (self._counts, self._sums)]
        return np.hstack(halves).astype(np.int64)

    def classify(self) -> NDArray[np.float64]:
        """A row has the log-probabilities, and then the likeliest class."""
        self._convolve(self._first, self._second, self._weights.layer2)
        classes = self._weights.layer2.shape[1]
        sizes = {"input_bytes": 8 * padded(classes), "output_bytes": 8 * padded(classes + 1)}
        self._run_layer(
            np.zeros(0), rows=self._second, output=self._first, classes=classes, **sizes
        )
        return self._read(self._first)

    def _for_each_vertex(self, size: int) -> DramArray:
        rows = np.zeros(self.count, np.dtype([("words", np.int64, size // 8)]))
        return self._machine.dram_malloc(rows, block=size * _BLOCK_VERTICES)

    def _read(self, table: DramArray) -> NDArray[np.float64]:
        return table.read().view(np.float64).reshape(self.count, -1)

    def _flatten(self, built: BuiltGraph, records: int, columns: Columns) -> None:
        machine, arc_bytes = self._machine, 16 * (built.edges + built.links)
        # With an odd number of units, the areas begin on all DRAM channels in turn.
        units = _AREA_SHARES * arc_bytes // machine.lanes // _AREA_UNIT_BYTES | 1
        area_bytes = units * _AREA_UNIT_BYTES
        node_lanes = min(machine.lanes, machine.config.node_lanes)
        node_bytes = max(4096, 1 << (node_lanes * area_bytes - 1).bit_length())
        ends = machine.dram_malloc(np.zeros(records, np.dtype([("words", np.int64, 4)])))
        leaving, edge_types = [0] * MOST_TYPES, [0] * MOST_TYPES
        for arc in columns.arcs:
            edge_types[arc.column] = arc.stored
            for vertex_type in arc.leaves:
                leaving[vertex_type] |= 1 << arc.column
        plan = machine.program.pack(
            "Plan",
            lanes=machine.lanes,
            stride=self._stride,
            vertices=self.vertices,
            spans=self._spans,
            ends=ends,
            areas=machine.dram_malloc(machine.nodes * node_bytes, block=node_bytes),
            node_bytes=node_bytes,
            area_bytes=area_bytes,
            # Lists that share a key each have room for the other's edges too.
            large_area=machine.dram_malloc(arc_bytes * len(columns.arcs)),
            leaving=leaving,
            edge_types=edge_types,
        )
        machine.call("Flattening::open", stored=store_copies(machine, plan), lanes=machine.lanes)
        built.graph.vertices.iterate("NumberVertices", stores=True)
        machine.run()
        self._run("Flatten", self._spans, step=machine.program.constant("MARK_ENDS"))
        self._run("Flatten", ends, step=machine.program.constant("JOIN_ENDS"))
        ends.free()

    def _convolve(
        self, rows: DramArray | int, output: DramArray, weights: NDArray[np.float64], **fields: Any
    ) -> None:
        matrix = np.pad(weights, [(0, padded(each) - each) for each in weights.shape])
        sizes = {"input_bytes": 8 * matrix.shape[0], "output_bytes": 8 * matrix.shape[1]}
        self._run_layer(matrix, rows=rows, output=output, **sizes, **fields)

    def _run_layer(self, matrix: NDArray[np.float64], **fields: Any) -> None:
        layer = self._machine.program.pack("Layer", **{"sums": 0, "adds": 0, "classes": 0} | fields)
        stored = store_copies(self._machine, np.append(layer.view(np.int64), matrix.view(np.int64)))
        self._run("Convolve", self._spans, layer=stored, weight_bytes=matrix.nbytes)
        stored.free()

    def _run(self, thread: str, keys: DramArray, **arguments: Any) -> None:
        machine = self._machine
        kvmsr.run(machine, thread, len(keys), **arguments, **binding_beside(machine, keys))
