"""Lays out the arrays of members.udwh, and runs its steps."""

from typing import NoReturn

import numpy as np

from updown.apps.multihop.query import MOST_ENTITIES, Query
from updown.apps.multihop.ranking import Entities
from updown.errors import InputError
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import DramArray
from updown.records.files import RecordFile
from updown.records.reference import read_on_host

_VOTE, _COUNT, _LIST = range(3)


def draw_members(
    machine: Machine, records: DramArray, query: Query, file: RecordFile
) -> tuple[Entities, Entities]:
    """The persons and the institutions, neither of which is empty."""
    mentions = 2 * len(records)
    ballots, places, members = (
        machine.dram_malloc(8 * words) for words in (2 * MOST_ENTITIES, mentions + 1, mentions + 1)
    )
    election = [records.address, len(records), query.award_relation, query.affiliation_relation]
    election += [ballots.address, places.address, members.address]
    machine.call("Members::open", machine.dram_malloc(np.array(election)).address, machine.lanes)
    if kvmsr.run(machine, "Elect", mentions, _VOTE):
        _refuse(file, query)
    kvmsr.run(machine, "Elect", mentions, _COUNT)
    persons, total = machine.call("Members::place", machine.lanes)
    if persons == total:
        raise InputError(
            f"{file.name} has no triple of the affiliation relation, {query.affiliation_relation},"
            " so there is no institution to choose"
        )
    kvmsr.run(machine, "Elect", mentions, _LIST)
    ballots.free()
    places.free()
    return (
        Entities(members.address, persons),
        Entities(members.address + 8 * persons, total - persons),
    )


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
