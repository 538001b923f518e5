"""This method's steps, under the names of `gnn.network.Network`."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.gnn.columns import Columns
from updown.apps.gnn.levels.flattening import flatten
from updown.apps.gnn.levels.forward import Passes
from updown.apps.gnn.weights import Weights
from updown.lib.records.building import BuiltGraph
from updown.machine.machine import Machine


class NetworkInLevels:
    def __init__(
        self, machine: Machine, built: BuiltGraph, records: int, columns: Columns, weights: Weights
    ) -> None:
        lists, self.vertices = flatten(machine, built.graph, records, columns)
        self.count, self._weights = lists.vertices, weights
        self._passes = Passes(machine, lists, len(columns.names))

    def generate_features(self) -> None:
        self._features = self._passes.generate_features()

    def read_features(self) -> NDArray[np.int64]:
        return self._passes.read_features(self._features)

    def classify(self) -> NDArray[np.float64]:
        return self._passes.classify(self._features, self._weights).read()
