"""Records on the host, as rows of eight words, and those of them that fit a fact."""

import numpy as np
from numpy.typing import NDArray

from updown.apps.match.pattern import Constant, Fact, Variable
from updown.records import layout

Words = NDArray[np.int64]


def _shift(field: str) -> int:
    assert layout.RECORD.fields
    return 8 * layout.RECORD.fields[field][1]


_RECORD_WORDS = layout.RECORD.itemsize // 8
SOURCE, TARGET, FIRST_ATTRIBUTE = (
    _shift(each) // 64 for each in ("source", "target", "attributes")
)

# In a record's head, which is its first word.
TYPE_MASK = 255
SOURCE_TYPE_SHIFT, TARGET_TYPE_SHIFT = _shift("source_type"), _shift("target_type")
PRESENT_SHIFT = _shift("present")
DECLARES_VERTEX = layout.DECLARES_VERTEX << _shift("flags")
HAS_EDGE = layout.HAS_EDGE << _shift("flags")
REPEATED = 1 << _shift("unused")  # An earlier record declares the vertex.


def head_test(fact: Fact) -> tuple[int, int]:
    """A mask, and what the head of a record that fits has under it, apart from its type."""
    filled = sum(1 << PRESENT_SHIFT + each for each in fact.attributes)
    if fact.end_types is None:
        return filled | REPEATED, filled
    source, target = fact.end_types
    mask = TYPE_MASK << SOURCE_TYPE_SHIFT | TYPE_MASK << TARGET_TYPE_SHIFT
    head = source << SOURCE_TYPE_SHIFT | target << TARGET_TYPE_SHIFT
    return filled | HAS_EDGE | mask, filled | HAS_EDGE | head


def select(records: Words, fact: Fact) -> tuple[Words, dict[Variable, Words]]:
    """The numbers of the records that fit, and their value of each variable."""
    mask, head = head_test(fact)
    rows = np.flatnonzero(records[:, 0] & (mask | TYPE_MASK) == head | fact.type)
    places: dict[Variable, int] = {}
    for word, term in fact.words:
        if isinstance(term, Constant):
            rows = rows[records[rows, word] == term.word]
        elif places.setdefault(term, word) != word:
            rows = rows[records[rows, word] == records[rows, places[term]]]
    return rows, {variable: records[rows, word] for variable, word in places.items()}


def mark_repeats(rows: layout.Rows) -> Words:
    """The records, with `REPEATED` on each that declares a vertex again."""
    records = rows.view(np.int64).reshape(-1, _RECORD_WORDS).copy()
    declaring = np.flatnonzero(records[:, 0] & DECLARES_VERTEX)
    firsts = np.unique(records[declaring, SOURCE], return_index=True)[1]
    records[np.delete(declaring, firsts), 0] |= REPEATED
    return records
