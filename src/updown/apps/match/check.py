"""Finds the matches again with NumPy. Only the parsed pattern is shared with the driver.

Each fact is a table. Rows that no neighbouring table supports are removed, and then the tables
are merged, always the two that give the fewest rows.
"""

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations, permutations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import confirm
from updown.apps.match.pattern import Comparison, Constant, Expression, Fact, Pattern, Variable
from updown.records.layout import DECLARES_VERTEX, HAS_EDGE, Rows

Words = NDArray[np.int64]

_EARTH_RADIUS_MILES = 3958.7613
_PAIRS_AT_ONCE = 1 << 22
_PRUNING_ROUNDS = 4
_TYPES = {"integer": np.int64, "unsigned": np.uint64, "decimal": np.float64}


@dataclass(frozen=True, eq=False)
class _Table:
    records: Words  # For each row, how many leading records hold it.
    columns: dict[Variable, Words]

    def take(self, rows: NDArray[Any]) -> "_Table":
        return _Table(self.records[rows], {name: each[rows] for name, each in self.columns.items()})


def check_matches(pattern: Pattern, records: Rows, found: Words, streamed: bool) -> None:
    """`found` has a row for each match: its leading records, and then the reported values."""
    table = _solve(pattern, records)
    columns = [table.columns[each] for each in pattern.report.values()]
    expected = np.column_stack([table.records * streamed, *columns])
    confirm(f"the matches of {pattern.name}", len(found), len(expected))
    found, expected = (each[np.lexsort(each.T)] for each in (found, expected))
    for row in np.flatnonzero((found != expected).any(axis=1))[:1]:
        confirm(f"a match of {pattern.name}", found[row].tolist(), expected[row].tolist())


def _solve(pattern: Pattern, records: Rows) -> _Table:
    tables = [_filter(_instances(fact, records), pattern.conditions) for fact in pattern.facts]
    _prune(tables)
    waiting = _undecided(pattern.conditions, tables)

    def needed(others: Iterable[_Table]) -> set[Variable]:
        return set(pattern.report.values()).union(
            *(each.columns for each in others), *(each.variables for each in waiting)
        )

    tables = [_distinct(each, needed(set(tables) - {each})) for each in tables]
    size = functools.cache(lambda left, right: int(_partners(left, right)[2].sum()))
    while len(tables) > 1:
        pairs = list(combinations(tables, 2))
        linked = [pair for pair in pairs if pair[0].columns.keys() & pair[1].columns.keys()]
        left, right = min(linked or pairs, key=lambda pair: size(*pair))
        tables = [each for each in tables if each not in (left, right)]
        conditions = waiting
        known = left.columns.keys() | right.columns.keys()
        waiting = [each for each in waiting if not each.variables <= known]
        tables.append(_merge(left, right, conditions, needed(tables)))
    return tables[0]


def _instances(fact: Fact, records: Rows) -> _Table:
    """The records of a vertex or an edge of the pattern."""
    fits = records["type"] == fact.type
    if fact.end_types is None:
        fits &= _first_declarations(records)
    else:
        fits &= records["flags"] & HAS_EDGE != 0
        for end, wanted in zip(("source_type", "target_type"), fact.end_types, strict=True):
            fits &= records[end] == wanted
    for attribute in fact.attributes:
        fits &= records["present"] >> attribute & 1 == 1
    words = records.view(np.int64).reshape(len(records), records.itemsize // 8)
    columns = {term: words[:, word] for word, term in fact.words if isinstance(term, Variable)}
    for word, term in fact.words:
        fits &= words[:, word] == (columns[term] if isinstance(term, Variable) else term.word)
    return _Table(np.arange(1, len(records) + 1), columns).take(fits)


def _first_declarations(records: Rows) -> NDArray[np.bool_]:
    declaring = np.flatnonzero(records["flags"] & DECLARES_VERTEX)[::-1]
    earliest = dict(zip(records["source"][declaring].tolist(), declaring.tolist(), strict=True))
    firsts = np.zeros(len(records), bool)
    firsts[list(earliest.values())] = True
    return firsts


def _undecided(conditions: Sequence[Comparison], tables: list[_Table]) -> list[Comparison]:
    return [c for c in conditions if not any(c.variables <= t.columns.keys() for t in tables)]


def _prune(tables: list[_Table]) -> None:
    for _ in range(_PRUNING_ROUNDS):
        by_size = sorted(range(len(tables)), key=lambda i: len(tables[i].records))
        for source, target in permutations(by_size, 2):
            for name in tables[source].columns.keys() & tables[target].columns.keys():
                supported = np.isin(tables[target].columns[name], tables[source].columns[name])
                tables[target] = tables[target].take(supported)


def _number_rows(columns: Iterable[Words], rows: int) -> Words:
    """Equal rows get equal numbers."""
    numbers = np.zeros(rows, np.int64)
    for column in columns:
        ranks = np.unique(column, return_inverse=True)[1]
        numbers = np.unique(numbers * rows + ranks, return_inverse=True)[1]
    return numbers


def _distinct(table: _Table, wanted: set[Variable]) -> _Table:
    """Of equal rows, the one that the fewest records hold."""
    columns = {name: column for name, column in table.columns.items() if name in wanted}
    table = _Table(table.records, columns).take(np.argsort(table.records))
    numbers = _number_rows(table.columns.values(), len(table.records))
    return table.take(np.unique(numbers, return_index=True)[1])


def _partners(left: _Table, right: _Table) -> tuple[Words, Words, Words]:
    """An order of the right rows, and each left row's start and count of partners in it."""
    shared = left.columns.keys() & right.columns.keys()
    both = (np.concatenate([left.columns[name], right.columns[name]]) for name in shared)
    numbers = _number_rows(both, len(left.records) + len(right.records))
    wanted, offered = np.split(numbers, [len(left.records)])
    counts = np.bincount(offered, minlength=len(numbers))
    return np.argsort(offered), (np.cumsum(counts) - counts)[wanted], counts[wanted]


def _merge(
    left: _Table, right: _Table, conditions: Sequence[Comparison], wanted: set[Variable]
) -> _Table:
    order, starts, counts = _partners(left, right)
    cuts = np.flatnonzero(np.diff(np.cumsum(counts) // _PAIRS_AT_ONCE)) + 1
    parts = []
    for rows in np.split(np.arange(len(counts)), cuts):
        many = counts[rows]
        places = np.arange(many.sum()) + np.repeat(starts[rows] - (np.cumsum(many) - many), many)
        a, b = left.take(np.repeat(rows, many)), right.take(order[places])
        pairs = _Table(np.maximum(a.records, b.records), a.columns | b.columns)
        parts.append(_distinct(_filter(pairs, conditions), wanted))
    columns = {name: np.concatenate([p.columns[name] for p in parts]) for name in parts[0].columns}
    return _distinct(_Table(np.concatenate([part.records for part in parts]), columns), wanted)


def _filter(table: _Table, conditions: Sequence[Comparison]) -> _Table:
    for each in conditions:
        if each.variables <= table.columns.keys():
            with np.errstate(all="ignore"):
                sides = [
                    _evaluate(side, table).astype(_TYPES[each.kind])
                    for side in (each.left, each.right)
                ]
            table = table.take(_OPERATORS[each.operator](*sides))
    return table


def _evaluate(expression: Expression, table: _Table) -> NDArray[Any]:
    dtype = np.float64 if expression.kind == "decimal" else np.int64
    if isinstance(expression, Variable):
        return table.columns[expression].view(dtype)
    if isinstance(expression, Constant):
        return np.full(len(table.records), expression.word, np.int64).view(dtype)
    operands = (_evaluate(each, table).astype(dtype) for each in expression.operands)
    return np.asarray(_OPERATORS[expression.operator](*operands))


def _miles(*degrees: NDArray[np.float64]) -> NDArray[np.float64]:
    """From the chord between two points in space, where the lanes use the haversine."""
    north, east = np.radians(degrees[::2]), np.radians(degrees[1::2])
    points = np.array([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
    chord = np.linalg.norm(points[:, 0] - points[:, 1], axis=0)
    return np.asarray(2 * _EARTH_RADIUS_MILES * np.arcsin(np.minimum(chord / 2, 1)))


_OPERATORS: dict[str, Callable[..., Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "miles": _miles,
}
