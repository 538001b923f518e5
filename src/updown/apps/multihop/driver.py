"""Reads triples into a graph, and answers the three-hop query."""

from typing import Annotated, Literal, NamedTuple

import numpy as np

from updown.apps import inputs, record_options
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.ingest.check import check_graph
from updown.apps.matrices import GivenMatrices
from updown.apps.multihop.check import Members, check_members, check_ranking
from updown.apps.multihop.embeddings import MOST_DIMENSIONS, Embeddings
from updown.apps.multihop.members import ByMention, ByRecord, draw_members
from updown.apps.multihop.query import MOST_ENTITIES, MOST_KEPT, Query
from updown.apps.multihop.ranking import Rounds, Tournament
from updown.apps.multihop.triples import open_triples
from updown.apps.options import Says
from updown.apps.record_options import Seed
from updown.lib.records import building, parsing
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine
from updown.records.files import RecordFile, RecordSource
from updown.records.reference import read_on_host

_LIMITS = {
    "HOST_MOST_ENTITIES": MOST_ENTITIES,
    "HOST_MOST_KEPT": MOST_KEPT,
    "HOST_MOST_DIMENSIONS": MOST_DIMENSIONS,
}


class _Input(NamedTuple):
    file: RecordFile
    embeddings: Embeddings


def _open(
    source: RecordSource,
    *,
    query: Query,
    vectors: Annotated[
        GivenMatrices | None, Says("The matrices entities and relations.", metavar="FILE.npz")
    ] = None,
    dimensions: Annotated[int, "Of seeded vectors."] = 450,
    seed: Seed = 1,
) -> _Input:
    embeddings = Embeddings(vectors, dimensions, seed)
    # A query for which there are no vectors is refused before the run.
    embeddings.rows("entities", [query.award, query.field])
    relations = query.award_relation, query.field_relation, query.affiliation_relation
    embeddings.rows("relations", relations)
    return _Input(open_triples(source, query, seed), embeddings)


def _defines(config: MachineConfig, given: _Input, method: str) -> dict[str, object]:
    is_tournament = int(method == "tournament")
    return record_options.defines(config, given.file, TOURNAMENT=is_tournament, **_LIMITS)


def _check(answer: Answer, given: _Input, query: Query) -> None:
    host, (members, graph) = read_on_host(given.file), answer.evidence
    check_graph(host.graph(), graph)
    check_members(host.records, query, members)
    check_ranking(members, given.embeddings, query, answer.values)


@application(
    source="multihop.udw",
    input=inputs.Kind("triples", ("triples",), "triples"),
    prepare=_open,
    defines=_defines,
    check=_check,
    former_method="rounds",
)
def multihop(
    machine: Machine,
    given: _Input,
    query: Query,
    check: bool,
    *,
    method: Annotated[
        Literal["tournament", "rounds"], "How the lanes merge their lists of the best."
    ] = "tournament",
) -> Answer:
    """Rank the likeliest winners of an award by their fit to a field, with their institutions.

    `vectors` may also be a mapping or a pair. `result["ranking"]` has the persons, and `values`
    the same as columns.
    """
    records = parsing.parse(machine, given.file)
    built = building.build(machine, records, file=given.file)
    is_tournament = method == "tournament"
    election, reasoner = (ByRecord, Tournament) if is_tournament else (ByMention, Rounds)
    sets = draw_members(election(machine, records, query), query, given.file)
    ingested = machine.stats.cycles
    members = Members(*(np.sort(each.read(machine)["entity"]).astype(int) for each in sets))
    used = np.unique(np.concatenate([*members, [query.award, query.field]]))
    values = reasoner(machine, given.embeddings, used).answer(query, *sets)
    rows = zip(*values.values(), strict=True)
    result = {
        "triples": built.edges,
        "entities": built.vertices,
        "persons": len(members.persons),
        "institutions": len(members.institutions),
        "ranking": [dict(zip(values, row, strict=True)) for row in rows],
        "ingestion_cycles": ingested,
        "reasoning_cycles": machine.stats.cycles - ingested,
    }
    evidence = check and (members, building.read_graph(built.graph))
    host_work = ["copying the query to each DRAM channel"] * is_tournament
    return Answer(result, values, evidence=evidence, host_work=host_work)
