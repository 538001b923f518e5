"""Lays out the tables of the features and the layers, and runs the passes over them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.gnn.columns import SLICE, padded
from updown.apps.gnn.weights import Weights
from updown.apps.placement import store_struct
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import DramArray


class Lists(NamedTuple):
    """The graph as neighbours.udwh reads it."""

    vertices: int
    arc_count: int
    starts: DramArray
    arcs: DramArray


class Table(NamedTuple):
    array: DramArray
    columns: int

    def read(self) -> NDArray[np.float64]:
        return self.array.read().view(np.float64).reshape(-1, self.columns)


class Passes:
    def __init__(self, machine: Machine, lists: Lists, types: int) -> None:
        self._machine, self._lists, self._types = machine, lists, types
        self._half = padded(types)

    def generate_features(self) -> Table:
        """The second pass's columns start at a slice of their own."""
        table = self._table(2 * self._half)
        first = table.array.address
        self._sum(0, first, table.columns, self._half)
        self._sum(first, first + 8 * self._half, table.columns, self._half)
        return table

    def read_features(self, table: Table) -> NDArray[np.int64]:
        return table.read()[:, self._feature_columns()].astype(np.int64)

    def classify(self, features: Table, weights: Weights) -> Table:
        """A row has the log-probabilities, and then the likeliest class."""
        hidden = self._convolve(features, self._feature_columns(), weights.layer1)
        logits = self._convolve(hidden, np.arange(len(weights.layer2)), weights.layer2)
        classes = weights.layer2.shape[1]
        return self._map(logits, self._table(classes + 1), 0, 0, classes)

    def _feature_columns(self) -> NDArray[np.int64]:
        return np.concatenate([np.arange(self._types), self._half + np.arange(self._types)])

    def _convolve(
        self, inputs: Table, used: NDArray[np.int64], weights: NDArray[np.float64]
    ) -> Table:
        outputs = weights.shape[1]
        weighted, sums = self._table(outputs), self._table(outputs)
        matrix = np.zeros((inputs.columns, weighted.columns))
        matrix[used, :outputs] = weights
        copies = 1 << self._machine.nodes.bit_length() - 1
        size = self._machine.program.constant("MATRIX_BYTES")
        filled = np.pad(matrix.ravel(), (0, size // 8 - matrix.size))
        stored = self._machine.dram_malloc(np.tile(filled, copies), block=size)
        self._map(inputs, weighted, stored.address, copies, 0)
        self._sum(weighted.array.address, sums.array.address, sums.columns, sums.columns)
        return sums

    def _table(self, columns: int) -> Table:
        columns = padded(columns)
        return Table(self._machine.dram_malloc(8 * self._lists.vertices * columns), columns)

    def _sum(self, rows: int, sums: int, row_columns: int, summed_columns: int) -> None:
        blocks = self._machine.dram_malloc(8 * row_columns * (self._lists.arc_count // 8 + 1))
        fields = {"blocks": blocks, "rows": rows, "sums": sums, **self._lists._asdict()}
        fields |= {"row_bytes": 8 * row_columns, "slices": summed_columns // SLICE}
        stored = store_struct(self._machine, "Pass", **fields)
        self._machine.call("Neighbours::sum", stored=stored, lanes=self._machine.lanes)
        blocks.free()

    def _map(self, inputs: Table, outputs: Table, weights: int, copies: int, classes: int) -> Table:
        machine, vertices = self._machine, self._lists.vertices
        fields = {"input": inputs.array, "input_bytes": 8 * inputs.columns, "vertices": vertices}
        fields |= {"output": outputs.array, "output_bytes": 8 * outputs.columns, "copies": copies}
        layer = store_struct(machine, "Layer", weights=weights, classes=classes, **fields)
        kvmsr.run(machine, "MapRows", min(vertices, machine.lanes), layer=layer)
        return outputs
