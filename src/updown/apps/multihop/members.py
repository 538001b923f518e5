"""Lays out the arrays of listing.udwh or of members.udwh, and runs their steps."""

from typing import NoReturn

import numpy as np

from updown.apps.multihop.query import MOST_ENTITIES, Query
from updown.apps.multihop.ranking import Entities
from updown.apps.placement import store_struct
from updown.errors import InputError
from updown.lib import kvmsr
from updown.lib.records.building import binding_beside
from updown.machine.machine import Machine
from updown.machine.memory import DramArray
from updown.records.files import RecordFile
from updown.records.reference import read_on_host


class ByRecord:
    """The election of listing.udwh."""

    def __init__(self, machine: Machine, records: DramArray, query: Query) -> None:
        self._machine, self._records = machine, records
        self._relations = query.affiliation_relation << 33 | query.award_relation << 2
        self._ballots = machine.dram_malloc(8 * 2 * MOST_ENTITIES)
        self.members = machine.dram_malloc(8 * (2 * len(records) + 1))

    def run(self, step: str) -> int:
        machine, records = self._machine, self._records
        question = self._relations | machine.program.constant(step)
        arguments = {"records": records, "ballots": self._ballots, "question": question}
        binding = binding_beside(machine, records)
        return int(kvmsr.run(machine, "Elect", len(records), **arguments, **binding))

    def place(self) -> tuple[int, ...]:
        return self._machine.call("Members::place", members=self.members, lanes=self._machine.lanes)

    def close(self) -> None:
        self._ballots.free()


class ByMention:
    """The election of members.udwh."""

    def __init__(self, machine: Machine, records: DramArray, query: Query) -> None:
        self._machine, self._mentions = machine, 2 * len(records)
        self._ballots = machine.dram_malloc(8 * 2 * MOST_ENTITIES)
        self._places = machine.dram_malloc(8 * (self._mentions + 1))
        self.members = machine.dram_malloc(8 * (self._mentions + 1))
        election = store_struct(
            machine,
            "Election",
            records=records,
            record_count=len(records),
            award_relation=query.award_relation,
            affiliation_relation=query.affiliation_relation,
            ballots=self._ballots,
            places=self._places,
            members=self.members,
        )
        machine.call("Members::open", stored=election, lanes=machine.lanes)

    def run(self, step: str) -> int:
        number = self._machine.program.constant(step)
        return int(kvmsr.run(self._machine, "Elect", self._mentions, step=number))

    def place(self) -> tuple[int, ...]:
        return self._machine.call("Members::place", lanes=self._machine.lanes)

    def close(self) -> None:
        self._ballots.free()
        self._places.free()


def draw_members(
    election: ByRecord | ByMention, query: Query, file: RecordFile
) -> tuple[Entities, Entities]:
    """The persons and the institutions, neither of which is empty."""
    if election.run("VOTE"):
        _refuse(file, query)
    election.run("COUNT")
    persons, total = election.place()
    if persons == total:
        raise InputError(
            f"{file.name} has no triple of the affiliation relation, {query.affiliation_relation},"
            " so there is no institution to choose"
        )
    election.run("LIST")
    election.close()
    members = election.members.address
    return Entities(members, persons), Entities(members + 8 * persons, total - persons)


def _refuse(file: RecordFile, query: Query) -> NoReturn:
    """The lanes only count unusable triples, so the host's parser finds the first."""
    host = read_on_host(file)
    relations = host.records["attributes"][:, 0]
    affiliated = relations == query.affiliation_relation
    tails = host.records["target"] * (affiliated | (relations == query.award_relation))
    entities = np.maximum(host.records["source"] * affiliated, tails)
    first = int(np.argmax((entities >= MOST_ENTITIES) | (host.records["present"] == 0)))
    if not host.records["present"][first]:
        raise file.error_at(host.offsets[first], "the triple has no relation")
    raise file.error_at(
        host.offsets[first],
        f"entity {entities[first]} is beyond the limit; an entity is the number of its vector,"
        f" below {MOST_ENTITIES:,}",
    )
