"""Lays out the arrays of tournament.udwh or of ranking.udwh, and runs the three hops."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.multihop.embeddings import Embeddings
from updown.apps.multihop.query import MOST_KEPT, Query
from updown.apps.placement import store_struct
from updown.lib.records.copies import store_copies
from updown.machine.config import count_nodes
from updown.machine.machine import Machine
from updown.machine.memory import DramArray

_ROW_FLOATS = 16  # A row is a multiple of this.
_SCORES_A_GOAL = 12  # With fewer, a lane spends more on a further goal than it saves.
_ENTRY = np.dtype([("entity", "<u4"), ("distance", "<f4")])


class Entities(NamedTuple):
    """A run of words in DRAM, each with an entity in its lower half."""

    address: int
    length: int

    def read(self, machine: Machine) -> NDArray[np.void]:
        return machine.read_dram(self.address, self.length).view(_ENTRY)


class Reasoner(ABC):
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
        award, field = self._as_head(query.award), self._as_head(query.field)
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

    @abstractmethod
    def _as_head(self, entity: int) -> Any:
        """What `_hop` takes for one entity of the query."""

    @abstractmethod
    def _hop(self, heads: Any, relation: int, candidates: Entities, top: int) -> Entities:
        """For each head in turn, the list of its best candidates."""

    def _fields(self, heads: Entities, candidates: Entities, top: int) -> dict[str, int]:
        """Those of a `Hop`, but for its relation."""
        hop = {"vectors": self._table, "row_bytes": self._row_bytes}
        hop |= {"heads": heads.address, "head_count": heads.length}
        hop |= {"candidates": candidates.address, "candidate_count": candidates.length}
        return hop | {"kept": min(top, candidates.length)}

    def _shares(self, groups: int, candidates: Entities) -> int:
        """The lanes that share the candidates, for each group of heads."""
        return min(candidates.length, max(1, self._machine.lanes // groups))


class Tournament(Reasoner):
    """Drives tournament.udwh."""

    def _as_head(self, entity: int) -> int:
        return entity

    def _hop(
        self, heads: Entities | int, relation: int, candidates: Entities, top: int
    ) -> Entities:
        machine, rows = self._machine, [self._vectors.rows("relations", [relation])[0]]
        if not isinstance(heads, Entities):
            rows.append(self._vectors.rows("entities", [heads])[0])
            heads = Entities(0, 1)
        hop = self._fields(heads, candidates, top)
        groups = -(-heads.length // self._largest_group(hop))
        shares = self._shares(groups, candidates)
        lanes = min(machine.lanes, groups * shares)
        copies = self._store_copies(hop, rows, count_nodes(lanes, machine.config.node_lanes))
        lists = machine.dram_malloc(8 * heads.length * hop["kept"])
        counts = {"heads": -(-heads.length // groups), "shares": shares, "lanes": lanes}
        machine.call("Tournament::rank", copies=copies, lists=lists, **counts)
        return Entities(lists.address, heads.length * hop["kept"])

    def _largest_group(self, hop: dict[str, int]) -> int:
        constant = self._machine.program.constant
        goals = 8 * constant("WORKSPACE_WORDS") // self._row_bytes - constant("SCORERS")
        scores = hop["head_count"] * hop["candidate_count"] // self._machine.lanes
        limits = goals, MOST_KEPT // hop["kept"], constant("MOST_GROUP"), scores // _SCORES_A_GOAL
        return int(max(1, min(limits)))

    def _store_copies(
        self, hop: dict[str, Any], rows: list[NDArray[np.float32]], nodes: int
    ) -> DramArray:
        program = self._machine.program
        fields = program.pack("Hop", **hop, relation=program.struct("Hop").itemsize).tobytes()
        query = fields + b"".join(row.tobytes().ljust(self._row_bytes, b"\0") for row in rows)
        return store_copies(self._machine, np.frombuffer(query, np.uint8), nodes)


class Rounds(Reasoner):
    """Drives ranking.udwh."""

    def _as_head(self, entity: int) -> Entities:
        return Entities(self._machine.dram_malloc(np.array([entity])).address, 1)

    def _hop(self, heads: Entities, relation: int, candidates: Entities, top: int) -> Entities:
        machine = self._machine
        step = machine.dram_malloc(self._row_bytes)
        machine.write_dram(step.address, self._vectors.rows("relations", [relation])[0])
        hop, shares = self._fields(heads, candidates, top), self._shares(heads.length, candidates)
        stored, kept = store_struct(machine, "Hop", **hop, relation=step), hop["kept"]
        # Each round of merges makes at most half as many lists as the one before.
        lists = machine.dram_malloc(8 * kept * heads.length * 2 * shares)
        counts = {"heads": heads.length, "kept": kept, "shares": shares, "lanes": machine.lanes}
        best = machine.call("Ranking::rank", stored=stored, lists=lists, **counts)[0]
        return Entities(best, heads.length * kept)


def _scores(entries: NDArray[np.void]) -> NDArray[np.float64]:
    return 1 - entries["distance"].astype(np.float64)
