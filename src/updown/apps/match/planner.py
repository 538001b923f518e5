"""Orders a pattern's joins, from counts of the records that fit each of its facts.

It joins greedily, by several rules, and keeps the tree that is estimated to cost least. A value
is dropped as soon as nothing outside its subtree needs it, and rows that are then equal are one.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np

from updown.apps.match.pattern import Comparison, Fact, Pattern, Variable
from updown.apps.match.selection import Words, select
from updown.errors import InputError

MAX_VALUES = 7  # Of a row.

_FEW_PAIRS = 16
_RECORDS_A_PAIR = 1024  # So few pairs cost nothing beside reading the records.
_HUB_ROWS = 4
# The share of rows that a comparison is taken to pass.
_PASSED = {"==": 0.1, "!=": 1.0, "<": 0.5, "<=": 0.5}


@dataclass(frozen=True, eq=False)
class Relation:
    """The partial matches of one fact, or of the facts of two relations."""

    source: "Fact | tuple[Relation, Relation]"
    conditions: tuple[Comparison, ...]
    variables: tuple[Variable, ...]
    depth: int
    # The rest are estimates.
    rows: float
    pairs: float  # Formed in the whole subtree.
    # The chance that two rows agree on a variable. Hubs raise it above 1 / the distinct values.
    agreement: dict[Variable, float]


_Rule = Callable[[Relation, Relation, Relation], tuple[float, ...]]


def plan(pattern: Pattern, records: Words, shallow: bool = False) -> Relation:
    """The root of the tree, whose variables are those that the pattern reports.

    A `shallow` one forms some more pairs where that saves a level, whose latency no machine hides.
    """
    leaves = [_leaf(pattern, fact, records) for fact in pattern.facts]
    few = max(_FEW_PAIRS, shallow * len(records) // _RECORDS_A_PAIR)
    rules: list[_Rule] = [partial(_fewest_pairs, each) for each in sorted({_FEW_PAIRS, few})]
    rules.append(_fewest_values)
    trees = [tree for rule in rules if (tree := _join_all(pattern, leaves, rule))]
    if not trees:
        raise InputError(
            f"{pattern.origin}: a partial match would need more than {MAX_VALUES} values at once;"
            " report fewer, or compare fewer with each other"
        )
    return min(trees, key=lambda tree: tree.pairs + few * tree.depth)


def has_hubs(relation: Relation, partner: Relation) -> bool:
    """Whether many of its rows are likely to share a key in the join with the partner."""
    chances = (chance for each, chance in relation.agreement.items() if each in partner.agreement)
    return relation.rows * min(chances, default=1) >= _HUB_ROWS


def _fewest_pairs(few: int, joined: Relation, left: Relation, right: Relation) -> tuple[float, ...]:
    """Of joins that cost about the same, the lowest, since latency follows the tree's depth."""
    pairs = joined.pairs - left.pairs - right.pairs
    return (
        int(math.log(max(1, pairs / few), 2)),
        joined.depth,
        len(joined.variables),
        pairs,
    )


def _fewest_values(joined: Relation, left: Relation, right: Relation) -> tuple[float, ...]:
    return (len(joined.variables), joined.pairs - left.pairs - right.pairs)


def _join_all(
    pattern: Pattern,
    leaves: list[Relation],
    rule: _Rule,
) -> Relation | None:
    forest = list(leaves)
    waiting = _beyond_facts(pattern)
    if any(len(leaf.variables) > MAX_VALUES for leaf in leaves):
        return None
    while len(forest) > 1:
        choices = []
        for left, right in combinations(forest, 2):
            others = [each for each in forest if each is not left and each is not right]
            joined = _join(pattern, left, right, others, waiting)
            unrelated = not joined.conditions and set(left.variables).isdisjoint(right.variables)
            if len(joined.variables) <= MAX_VALUES:
                choices.append(((unrelated, *rule(joined, left, right)), joined, others))
        if not choices:
            return None
        _, best, others = min(choices, key=lambda choice: choice[0])
        forest = [*others, best]
        waiting = {each: used for each, used in waiting.items() if each not in best.conditions}
    return forest[0]


def _beyond_facts(pattern: Pattern) -> dict[Comparison, frozenset[Variable]]:
    """The conditions that no single record decides, with their variables."""
    bound = [fact.variables for fact in pattern.facts]
    uses = {each: each.variables for each in pattern.conditions}
    return {each: used for each, used in uses.items() if not any(used <= own for own in bound)}


def _leaf(pattern: Pattern, fact: Fact, records: Words) -> Relation:
    fitting, columns = select(records, fact)
    conditions = tuple(each for each in pattern.conditions if each.variables <= fact.variables)
    needed = set(pattern.report.values()).union(
        *(other.variables for other in pattern.facts if other is not fact),
        *_beyond_facts(pattern).values(),
    )
    agreement = {each: _agreement(column) for each, column in columns.items() if each in needed}
    return _relation(fact, conditions, agreement, max(1, len(fitting)), 0)


def _agreement(column: Words) -> float:
    if not len(column):
        return 1
    shares = np.unique(column, return_counts=True)[1] / len(column)
    return float(np.square(shares).sum())


def _join(
    pattern: Pattern,
    left: Relation,
    right: Relation,
    others: Iterable[Relation],
    waiting: dict[Comparison, frozenset[Variable]],
) -> Relation:
    agreement = left.agreement | right.agreement
    keys = [each for each in left.variables if each in right.agreement]
    chances = sorted(min(left.agreement[key], right.agreement[key]) for key in keys)
    # Keys are rarely independent, so each further one counts for less.
    chance = math.prod(each**0.5**place for place, each in enumerate(chances))
    pairs = max(1, left.rows * right.rows * chance)
    agreement |= {key: max(left.agreement[key], right.agreement[key]) for key in keys}

    conditions = tuple(each for each, used in waiting.items() if used <= agreement.keys())
    needed = set(pattern.report.values()).union(
        *(other.variables for other in others),
        *(used for used in waiting.values() if not used <= agreement.keys()),
    )
    kept = {each: chance for each, chance in agreement.items() if each in needed}
    return _relation((left, right), conditions, kept, pairs, left.pairs + right.pairs + pairs)


def _relation(
    source: Fact | tuple[Relation, Relation],
    conditions: tuple[Comparison, ...],
    agreement: dict[Variable, float],
    candidates: float,
    pairs: float,
) -> Relation:
    passed = candidates * math.prod(_PASSED[each.operator] for each in conditions)
    rows = max(1, min(passed, 1 / math.prod(agreement.values())))
    agreement = {each: max(chance, 1 / rows) for each, chance in agreement.items()}
    depth = 0 if isinstance(source, Fact) else 1 + max(each.depth for each in source)
    return Relation(source, conditions, tuple(agreement), depth, rows, pairs, agreement)
