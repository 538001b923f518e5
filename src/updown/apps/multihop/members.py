"""Lays out the arrays of members.udwh, and runs its steps."""

from typing import NoReturn

import numpy as np

from updown.apps.multihop.query import MOST_ENTITIES, Query
from updown.apps.multihop.ranking import Entities
from updown.apps.placement import store_struct
from updown.errors import InputError
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import DramArray
from updown.records.files import RecordFile
from updown.records.reference import read_on_host


def draw_members(
    machine: Machine, records: DramArray, query: Query, file: RecordFile
) -> tuple[Entities, Entities]:
    """The persons and the institutions, neither of which is empty."""
    mentions = 2 * len(records)
    words = {"ballots": 2 * MOST_ENTITIES, "places": mentions + 1, "members": mentions + 1}
    arrays = {name: machine.dram_malloc(8 * each) for name, each in words.items()}
    relations = {name: getattr(query, name) for name in ("award_relation", "affiliation_relation")}
    election = store_struct(
        machine, "Election", records=records, record_count=len(records), **relations, **arrays
    )

    def elect(step: str) -> int:
        return int(kvmsr.run(machine, "Elect", mentions, step=machine.program.constant(step)))

    machine.call("Members::open", stored=election, lanes=machine.lanes)
    if elect("VOTE"):
        _refuse(file, query)
    elect("COUNT")
    persons, total = machine.call("Members::place", lanes=machine.lanes)
    if persons == total:
        raise InputError(
            f"{file.name} has no triple of the affiliation relation, {query.affiliation_relation},"
            " so there is no institution to choose"
        )
    elect("LIST")
    arrays["ballots"].free()
    arrays["places"].free()
    members = arrays["members"].address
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
