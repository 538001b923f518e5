"""Checks the sets and the three hops with NumPy, in doubles.

Lanes add 32-bit floats, so each distance is known only within a bound. A choice is right if no
candidate that it passed over is nearer for certain.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm
from updown.apps.multihop.embeddings import Embeddings
from updown.apps.multihop.query import Query
from updown.errors import CheckError
from updown.records.layout import Rows

Numbers = NDArray[np.int64]


class Members(NamedTuple):
    """Each ascends."""

    persons: Numbers
    institutions: Numbers


def check_members(records: Rows, query: Query, simulated: Members) -> None:
    heads, relations, tails = records["source"], records["attributes"][:, 0], records["target"]
    affiliated = relations == query.affiliation_relation
    persons = np.union1d(tails[relations == query.award_relation], heads[affiliated])
    expected = Members(persons, np.unique(tails[affiliated]))
    for name, found, wanted in zip(Members._fields, simulated, expected, strict=True):
        confirm(f"the number of {name}", len(found), len(wanted))
        for index in np.flatnonzero(found != wanted)[:1]:
            confirm(f"member {index} of the {name}", found[index], wanted[index])


def check_ranking(
    members: Members, vectors: Embeddings, query: Query, ranking: Mapping[str, NDArray[Any]]
) -> None:
    chosen = ranking["person"]
    confirm("the number of ranked persons", len(chosen), min(query.top, len(members.persons)))
    confirm("the number of different persons", len(set(chosen.tolist())), len(chosen))

    hop = _Hop("hop 1", vectors, query.award_relation, members.persons)
    hop.check(query.award, chosen, ranking["award_score"])

    hop = _Hop("hop 2", vectors, query.field_relation, np.sort(chosen))
    hop.check(query.field, chosen, ranking["score"])
    for place in np.flatnonzero(np.diff(ranking["score"]) > 0)[:1]:
        raise CheckError(
            f"the check of hop 2 failed: person {chosen[place + 1]} scores higher"
            f" than person {chosen[place]}, but is ranked lower"
        )

    hop = _Hop("hop 3", vectors, query.affiliation_relation, members.institutions)
    for place, person in enumerate(chosen):
        hop.check(person, ranking["institution"][[place]], ranking["institution_score"][[place]])


class _Hop:
    def __init__(self, name: str, vectors: Embeddings, relation: int, candidates: Numbers) -> None:
        self._name, self._vectors, self._candidates = name, vectors, candidates
        self._step = vectors.rows("relations", [relation]).astype(np.float64)
        self._tails = vectors.rows("entities", candidates)

    def check(self, head: int, chosen: Numbers, simulated: NDArray[np.float64]) -> None:
        for entity in np.setdiff1d(chosen, self._candidates)[:1]:
            raise CheckError(f"the check of {self._name} failed: {entity} is not a candidate")
        scores, errors = self._score(head)
        places = np.searchsorted(self._candidates, chosen)
        for wrong in np.flatnonzero(~(np.abs(simulated - scores[places]) <= errors[places]))[:1]:
            what = f"the score of {chosen[wrong]} in {self._name}"
            confirm(what, simulated[wrong], scores[places[wrong]])

        weakest = places[(scores + errors)[places].argmin()]
        better = scores - errors > scores[weakest] + errors[weakest]
        better[places] = False
        if better.any():
            what = f"a choice for head {head} in {self._name}"
            best = np.where(better, scores, -np.inf).argmax()
            confirm(what, self._candidates[weakest], self._candidates[best])

    def _score(self, head: int) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The candidates' scores, and how far rounding can move each."""
        goal = self._vectors.rows("entities", [head]) + self._step
        distances = np.abs(goal - self._tails).sum(axis=1)
        additions = self._vectors.dimensions / 2 + 2
        errors = np.finfo(np.float32).eps * (np.abs(goal).sum() + additions * distances)
        return 1 - distances, errors + np.finfo(np.float64).eps
