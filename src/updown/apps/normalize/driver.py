"""Lays a vector out for normalize.udw, and runs it."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.normalize.check import check_normalized
from updown.apps.placement import Placement
from updown.errors import InputError
from updown.machine.machine import Machine


def _check(answer: Answer, values: NDArray[Any]) -> None:
    check_normalized(values, answer.result["sum"], answer.values["value"])


@application(source="normalize.udw", input="numbers", check=_check)
def normalize(machine: Machine, values: NDArray[Any], placement: Placement) -> Answer:
    """Divide a vector by its sum, which must be finite and not zero.

    `result` has `count` and `sum`, and `values` the divided `value`.
    """
    array = placement.store(machine, values.astype(np.float64, copy=False))
    bits, _ = machine.call(
        "Normalize::run", vector=array, count=len(array), all_lanes=machine.lanes
    )
    total = float(np.int64(bits).view(np.float64))
    if total == 0 or not math.isfinite(total):
        cause = f"its sum is {total:g}" if len(array) else "it is empty, so its sum is 0"
        raise InputError(f"cannot normalize the vector: {cause}")
    return Answer({"count": len(array), "sum": total}, {"value": array.read()})
