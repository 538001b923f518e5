"""Lays a vector out for normalize.udw, and runs it."""

import math
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from updown.apps.normalization.check import check_normalized
from updown.apps.placement import Placement
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.apps.vectors import as_vector
from updown.errors import InputError
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("normalize.udw")


def normalize(
    values: ArrayLike,
    *,
    check: bool = True,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    **options: Unpack[MachineOptions],
) -> Run:
    """Divide a vector by its sum into `values["value"]`; `result` has `count` and `sum`.

    The array is dealt to `memory_nodes` nodes in blocks of `block_size` bytes. The other options
    are those of `Machine`. A sum that is zero or not finite is an `InputError`.
    """
    vector = as_vector(values)
    placement = Placement(memory_nodes=memory_nodes, block_size=block_size)

    def drive(machine: Machine) -> Answer:
        array = placement.store(machine, vector.astype(np.float64, copy=False))
        bits, _ = machine.call("Normalize::run", array.address, len(array), machine.lanes)
        total = float(np.int64(bits).view(np.float64))
        if total == 0 or not math.isfinite(total):
            cause = f"its sum is {total:g}" if len(array) else "it is empty, so its sum is 0"
            raise InputError(f"cannot normalize the vector: {cause}")
        return Answer({"count": len(array), "sum": total}, {"value": array.read()})

    def verify(answer: Answer) -> None:
        check_normalized(vector, answer.result["sum"], answer.values["value"])

    return run_application(
        "normalize", _SOURCE, drive, verify if check else None, options, fit=lambda _: {}
    )
