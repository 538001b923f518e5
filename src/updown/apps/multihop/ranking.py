"""Lays out the arrays of ranking.udwh, and runs the three hops."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.multihop.embeddings import Embeddings
from updown.apps.multihop.query import Query
from updown.apps.placement import store_struct
from updown.machine.machine import Machine

_ROW_FLOATS = 16  # A row is a multiple of this.
_ENTRY = np.dtype([("entity", "<u4"), ("distance", "<f4")])


class Entities(NamedTuple):
    """A run of words in DRAM, each with an entity in its lower half."""

    address: int
    length: int

    def read(self, machine: Machine) -> NDArray[np.void]:
        return machine.read_dram(self.address, self.length).view(_ENTRY)


class Reasoner:
    """The table of vectors has a row for every entity, but only the `used` ones are filled."""

    def __init__(self, machine: Machine, vectors: Embeddings, used: NDArray[np.int64]) -> None:
        self._machine, self._vectors = machine, vectors
        self._row_bytes = 4 * -(-vectors.dimensions // _ROW_FLOATS) * _ROW_FLOATS
        rows = vectors.rows("entities", used)
        self._table = machine.dram_malloc(self._row_bytes * (int(used.max()) + 1)).address
        for entity, row in zip(used.tolist(), rows, strict=True):
            machine.write_dram(self._table + entity * self._row_bytes, row)

    def answer(
        self, query: Query, persons: Entities, institutions: Entities
    ) -> dict[str, NDArray[Any]]:
        machine = self._machine
        award, field = (
            Entities(machine.dram_malloc(np.array([entity])).address, 1)
            for entity in (query.award, query.field)
        )
        shortlist = self._hop(award, query.award_relation, persons, query.top)
        ranked = self._hop(field, query.field_relation, shortlist, query.top)
        homes = self._hop(ranked, query.affiliation_relation, institutions, 1)

        first, second, third = (each.read(machine) for each in (shortlist, ranked, homes))
        first = np.sort(first, order="entity")
        first = first[np.searchsorted(first["entity"][:-1], second["entity"])]
        return {
            "person": second["entity"].astype(np.int64),
            "score": _scores(second),
            "institution": third["entity"].astype(np.int64),
            "institution_score": _scores(third),
            "award_score": _scores(first),
        }

    def _hop(self, heads: Entities, relation: int, candidates: Entities, top: int) -> Entities:
        machine = self._machine
        step = machine.dram_malloc(self._row_bytes)
        machine.write_dram(step.address, self._vectors.rows("relations", [relation])[0])
        kept = min(top, candidates.length)
        shares = min(candidates.length, max(1, machine.lanes // heads.length))
        hop = {"vectors": self._table, "row_bytes": self._row_bytes, "relation": step}
        hop |= {"heads": heads.address, "head_count": heads.length, "kept": kept}
        hop |= {"candidates": candidates.address, "candidate_count": candidates.length}
        stored = store_struct(machine, "Hop", **hop)
        # Each round of merges makes at most half as many lists as the one before.
        lists = machine.dram_malloc(8 * kept * heads.length * 2 * shares)
        counts = {"heads": heads.length, "kept": kept, "shares": shares, "lanes": machine.lanes}
        best = machine.call("Ranking::rank", stored=stored, lists=lists, **counts)[0]
        return Entities(best, heads.length * kept)


def _scores(entries: NDArray[np.void]) -> NDArray[np.float64]:
    return 1 - entries["distance"].astype(np.float64)
