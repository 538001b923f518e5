"""The weights of arcs, from the order in which they are listed to that of a graph's rows."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.columns import scratch_array
from updown.errors import InputError
from updown.graphs import csr
from updown.graphs.labels import Labels
from updown.graphs.pieces import Pieces, Rows
from updown.graphs.rearranging import Lists
from updown.graphs.wording import quoted

Values = NDArray[np.float64]
Arcs = tuple[csr.Integers, csr.Integers, Values]  # Sources, targets and weights.


class Unusable(NamedTuple):
    """The input has weights, but one is bad or missing. That matters only if they are used."""

    cause: str


Listed = Values | Unusable | None

RULES = ("min", "max", "sum", "first", "last")
_COMBINING: dict[str, np.ufunc] = {"min": np.minimum, "max": np.maximum, "sum": np.add}


class Repeats(NamedTuple):
    """What becomes of the weights of an edge that is listed more than once."""

    rule: str | None = None  # By default the least, with a warning if they differ.
    warn: Callable[[str], None] = warnings.warn


def repeats_by(rule: str | None, warn: Callable[[str], None] = warnings.warn) -> Repeats:
    if rule is not None and rule not in RULES:
        raise InputError(f"repeated_weights is one of {', '.join(RULES)}, not {quoted(rule)}")
    return Repeats(rule, warn)


def of_ends(
    lists: Lists,
    labels: Labels,
    ends: csr.Integers,
    values: Values,
    directed: bool,
    repeats: Repeats,
) -> Values:
    """For the rows that were made of these edges: source, target, source, target ..."""

    def arcs() -> Iterator[Arcs]:
        for part in pages.pieces_of(values):
            pairs = ends[2 * part.start : 2 * part.stop]
            yield pairs[0::2], pairs[1::2], values[part]
            pages.let_go(pairs, values[part])

    return _aligned(lists, labels, arcs(), directed, repeats)


def of_rows(
    lists: Lists,
    labels: Labels,
    source: Pieces,
    values: Values,
    numbers: NDArray[np.int32] | None = None,
    repeats: Repeats | None = None,
) -> Values:
    """For rows that were made of other rows, in which vertex v has become `numbers[v]`.

    With `repeats`, they are the undirected form of those.
    """

    def arcs_of(rows: Rows) -> Arcs:
        if numbers is None:
            return rows.sources, rows.targets, values[rows.arcs]
        return numbers[rows.sources], numbers[rows.targets], values[rows.arcs]

    arcs = (arcs_of(Rows(source.offsets, source.neighbors, part)) for part in source.parts)
    return _aligned(lists, labels, arcs, repeats is None, repeats or Repeats())


def _aligned(
    lists: Lists, labels: Labels, pieces: Iterable[Arcs], directed: bool, repeats: Repeats
) -> Values:
    """Arcs that the rows do not have, such as loops, are passed over."""
    weights = scratch_array(len(lists[1]), np.float64)
    weights.fill(np.nan)
    rule, may_warn = repeats.rule or "min", repeats.rule is None
    for sources, targets, values in pieces if len(weights) else ():
        if not directed:  # Both arcs must meet the weights in the same order.
            sources, targets = np.stack([sources, targets], 1), np.stack([targets, sources], 1)
            values = values.repeat(2)
        keys = csr.pack(sources.reshape(-1), targets.reshape(-1))
        order = keys.argsort(kind="stable" if rule != "min" else None)
        keys, values = keys[order], values[order]
        places, found = _find(lists, keys)
        keys, places, values = keys[found], places[found], values[found]
        if not len(keys):
            continue
        starts = np.flatnonzero(np.diff(places, prepend=-1))
        earlier = weights[places[starts]]
        kept = weights[places[starts]] = _combined(rule, earlier, values, starts)
        if (
            may_warn
            and (differs := np.fmax(earlier, np.maximum.reduceat(values, starts)) > kept).any()
        ):
            may_warn, ends = False, divmod(int(keys[starts[differs.argmax()]]), 1 << 32)
            repeats.warn(
                f"repeated edges, such as {quoted(labels[ends[0]])} to {quoted(labels[ends[1]])},"
                " have different weights; kept the least, unless --repeated-weights says otherwise"
            )
    if rule == "sum" and np.isinf(weights).any():
        raise InputError("the weights of a repeated edge add up to more than a double holds")
    weights.flags.writeable = False
    return weights


def _combined(rule: str, earlier: Values, values: Values, starts: csr.Integers) -> Values:
    """One weight for each run of values. `earlier` is NaN where an arc has had none yet."""
    if rule == "last":
        return np.asarray(values[np.append(starts[1:], len(values)) - 1])
    if rule == "first":
        return np.where(np.isnan(earlier), values[starts], earlier)
    with np.errstate(over="ignore"):
        now = _COMBINING[rule].reduceat(values, starts)
        return np.where(np.isnan(earlier), now, _COMBINING[rule](earlier, now))


def _find(lists: Lists, keys: NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.bool_]]:
    """The place of each packed arc, and whether it is there, by binary searches in step."""
    offsets, neighbors = lists
    rows, targets = keys >> 32, keys.astype(np.int32)
    places = offsets[rows]
    lengths = offsets[rows + 1] - places
    for part in csr.steps(len(keys)):
        low, left, wanted = places[part], lengths[part].copy(), targets[part]
        while (half := left >> 1).any():
            low += half * (neighbors.take(low + half, mode="clip") <= wanted)
            left -= half
    return places, (lengths > 0) & (neighbors.take(places, mode="clip") == targets)
