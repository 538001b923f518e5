"""Lays a vector out for sort.udw, and runs it."""

from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.placement import Placement
from updown.apps.sort.check import check_sorted
from updown.lib import bucket_sort
from updown.machine.config import MachineConfig
from updown.machine.machine import Machine

_LEAST_TEAM_SHARE = 128  # With fewer values on a lane, a sample is too small to be worth dividing.


def _defines(
    config: MachineConfig, lanes: int, values: NDArray[Any], method: str
) -> dict[str, int]:
    return {"SAMPLE_IN_TEAMS": int(method == "team" and len(values) >= _LEAST_TEAM_SHARE * lanes)}


@application(
    source="sort.udw",
    input="numbers",
    defines=_defines,
    check=lambda answer, values: check_sorted(values, answer.values["value"]),
    former_method="leader",
)
def sort(
    machine: Machine,
    values: NDArray[Any],
    placement: Placement,
    *,
    method: Annotated[Literal["team", "leader"], "Which lanes choose the splitters."] = "team",
) -> Answer:
    """Sort integers or reals.

    `result` has `count`, `min` and `max`, and `values` the sorted `value`.
    """
    keys = placement.store(machine, _reorder(values))
    bucket_sort.run(machine, "Sort", keys, placement.store(machine, values.nbytes))
    ordered = _reorder(keys.read().view(values.dtype)).view(values.dtype)
    least, most = ordered[[0, -1]] if len(ordered) else (None, None)
    return Answer({"count": len(ordered), "min": least, "max": most}, {"value": ordered})


def _reorder(vector: NDArray[Any]) -> NDArray[np.int64]:
    """Integers in the order of the values. On the bits of reals, the map is its own inverse."""
    bits = vector.view(np.int64)
    if vector.dtype.kind != "f":
        return bits
    # The bits of negative reals rise as the reals fall.
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
