"""The TransE vectors of entities and relations, as 32-bit floats."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.apps.matrices import GivenMatrices, load_matrices, seeded_values
from updown.errors import InputError
from updown.graphs.wording import counted
from updown.machine.config import whole_number

MOST_DIMENSIONS = 1024

Table = Literal["entities", "relations"]
_TABLES: tuple[Table, Table] = ("entities", "relations")


@dataclass(init=False)
class Embeddings:
    """A seeded vector depends only on the seed and its number, and is made when it is asked for."""

    dimensions: int
    _seed: int
    _tables: dict[str, NDArray[Any]]

    def __init__(self, given: GivenMatrices | None, dimensions: int, seed: int) -> None:
        self._seed = seed
        self._tables = {}
        if given is None:
            self.dimensions = whole_number("dimensions", dimensions, 1, MOST_DIMENSIONS)
            return
        self._name, (entities, relations) = load_matrices(given, "the vectors", _TABLES)
        self._tables = {"entities": entities, "relations": relations}
        self.dimensions = entities.shape[1]
        if relations.shape[1] != self.dimensions:
            raise InputError(
                f"{self._name}: an entity has {counted(self.dimensions, 'dimension')},"
                f" but a relation {relations.shape[1]:,}"
            )
        if self.dimensions > MOST_DIMENSIONS:
            raise InputError(
                f"{self._name}: {self.dimensions:,} dimensions exceed the limit"
                f" of {MOST_DIMENSIONS:,}"
            )

    def rows(self, table: Table, numbers: ArrayLike) -> NDArray[np.float32]:
        numbers = np.asarray(numbers, np.int64)
        if not self._tables:
            stream, bound = _TABLES.index(table), 1 / self.dimensions
            rows = np.empty((len(numbers), self.dimensions), np.float32)
            for row, number in zip(rows, numbers.tolist(), strict=True):
                row[:] = seeded_values([self._seed, stream, number], self.dimensions, bound)
            return rows
        matrix = self._tables[table]
        if numbers.max(initial=0) >= len(matrix):
            raise InputError(
                f"{self._name}: {table!r} has {counted(len(matrix), 'row')},"
                f" so none for number {numbers.max()}"
            )
        return np.asarray(matrix[numbers], np.float32)
