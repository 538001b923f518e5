"""What the three hops ask."""

from dataclasses import dataclass
from typing import Annotated

from updown.apps.options import Says

MOST_ENTITIES = 1 << 27
MOST_KEPT = 256
_ENTITIES, _RELATIONS = (0, MOST_ENTITIES - 1, "ID"), (0, 2**31 - 1, "ID")


@dataclass(frozen=True)
class Query:
    award: Annotated[int, Says("The award's entity.", *_ENTITIES)] = 0
    field: Annotated[int, Says("The field's entity.", *_ENTITIES)] = 1
    award_relation: Annotated[int, Says("Of an award to its winner.", *_RELATIONS)] = 207
    field_relation: Annotated[int, Says("Of a field to a person.", *_RELATIONS)] = 3
    affiliation_relation: Annotated[int, Says("Of a person to an institution.", *_RELATIONS)] = 40
    top: Annotated[int, Says("The persons to rank.", 1, MOST_KEPT)] = 50
