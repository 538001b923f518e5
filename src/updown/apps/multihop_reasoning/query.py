"""What the three hops ask."""

from typing import NamedTuple

from updown.machine.config import whole_number

MOST_ENTITIES = 1 << 27  # As in members.udwh.
MOST_KEPT = 256  # As in ranking.udwh.
_MOST_RELATIONS = 1 << 31


class Query(NamedTuple):
    award: int
    field: int
    award_relation: int
    field_relation: int
    affiliation_relation: int
    top: int

    def checked(self) -> "Query":
        def in_range(name: str, value: int) -> int:
            if name == "top":
                return whole_number(name, value, 1, MOST_KEPT)
            count = _MOST_RELATIONS if name.endswith("relation") else MOST_ENTITIES
            return whole_number(name, value, 0, count - 1)

        return Query(*map(in_range, self._fields, self))
