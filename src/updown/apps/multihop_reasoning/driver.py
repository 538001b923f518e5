"""Reads triples into a graph, and answers the three-hop query."""

from functools import partial
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from updown.apps.ingestion.check import check_graph
from updown.apps.matrices import GivenMatrices
from updown.apps.multihop_reasoning.check import Members, check_members, check_ranking
from updown.apps.multihop_reasoning.embeddings import Embeddings
from updown.apps.multihop_reasoning.members import draw_members
from updown.apps.multihop_reasoning.query import Query
from updown.apps.multihop_reasoning.ranking import Reasoner
from updown.apps.multihop_reasoning.triples import open_triples
from updown.apps.records import building, layout, parsing
from updown.apps.records.files import RecordSource
from updown.apps.records.reference import read_on_host
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("multihop.udw")
_FIT = partial(kvmsr.defines, held=12)  # For the hash tables and the reader.


def multihop(
    source: RecordSource,
    *,
    vectors: GivenMatrices | None = None,
    dimensions: int = 450,
    seed: int = 1,
    award: int = 0,
    field: int = 1,
    award_relation: int = 207,
    field_relation: int = 3,
    affiliation_relation: int = 40,
    top: int = 50,
    check: bool = True,
    **options: Unpack[MachineOptions],
) -> Run:
    """Rank the `top` likeliest winners of `award` by their fit to `field`, with institutions.

    `source` is a CSV file of triples, "-" or `triples:N`. `vectors` is an .npz file, a mapping or a
    pair with the matrices `entities` and `relations`; without it, vectors of `dimensions` floats
    are drawn from `seed`. `result["ranking"]` has the persons, and `values` the same as columns.
    """
    query = Query(award, field, award_relation, field_relation, affiliation_relation, top).checked()
    embeddings = Embeddings(vectors, dimensions, seed)
    # A query for which there are no vectors is refused before the run.
    embeddings.rows("entities", [award, field])
    embeddings.rows("relations", [award_relation, field_relation, affiliation_relation])
    file = open_triples(source, query, seed)
    stored: dict[str, Any] = {}

    def drive(machine: Machine) -> Answer:
        records = parsing.parse(machine, file)
        built = building.build(machine, records, file=file)
        sets = draw_members(machine, records, query, file)
        ingested = machine.stats.cycles
        members = Members(*(np.sort(each.read(machine)["entity"]).astype(int) for each in sets))
        used = np.unique(np.concatenate([*members, [query.award, query.field]]))
        values = Reasoner(machine, embeddings, used).answer(query, *sets)
        if check:
            stored.update(members=members, graph=layout.read_graph(built.graph))
        rows = zip(*(column.tolist() for column in values.values()), strict=True)
        result = {
            "triples": built.edges,
            "entities": built.vertices,
            "persons": len(members.persons),
            "institutions": len(members.institutions),
            "ranking": [dict(zip(values, row, strict=True)) for row in rows],
            "ingestion_cycles": ingested,
            "reasoning_cycles": machine.stats.cycles - ingested,
        }
        return Answer(result, values)

    def verify(answer: Answer) -> None:
        host = read_on_host(file)
        check_graph(host.graph(), stored["graph"])
        check_members(host.records, query, stored["members"])
        check_ranking(stored["members"], embeddings, query, answer.values)

    checker, defines = verify if check else None, parsing.defines(file)
    return run_application("multihop", _SOURCE, drive, checker, options, defines=defines, fit=_FIT)
