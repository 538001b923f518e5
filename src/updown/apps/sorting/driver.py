"""Lays a vector out for sort.udw, and runs it."""

from pathlib import Path
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from updown.apps.placement import Placement
from updown.apps.runner import Answer, MachineOptions, run_application
from updown.apps.sorting.check import check_sorted
from updown.apps.vectors import as_vector
from updown.lib import bucket_sort
from updown.machine.allocator import DEFAULT_BLOCK
from updown.machine.machine import Machine
from updown.machine.run import Run

_SOURCE = Path(__file__).with_name("sort.udw")


def sort(
    values: ArrayLike,
    *,
    check: bool = True,
    memory_nodes: int | None = None,
    block_size: int = DEFAULT_BLOCK,
    **options: Unpack[MachineOptions],
) -> Run:
    """Sort integers or reals into `values["value"]`; `result` has `count`, `min` and `max`.

    The arrays are dealt to `memory_nodes` nodes in blocks of `block_size` bytes. The other options
    are those of `Machine`.
    """
    vector = as_vector(values)
    placement = Placement(memory_nodes=memory_nodes, block_size=block_size)

    def drive(machine: Machine) -> Answer:
        keys = placement.store(machine, _reorder(vector))
        spare = placement.store(machine, vector.nbytes)
        bucket_sort.run(machine, "Sort", keys, spare)
        ordered = _reorder(keys.read().view(vector.dtype)).view(vector.dtype)
        least, most = ordered[[0, -1]].tolist() if len(ordered) else (None, None)
        return Answer({"count": len(ordered), "min": least, "max": most}, {"value": ordered})

    def verify(answer: Answer) -> None:
        check_sorted(vector, answer.values["value"])

    return run_application(
        "sort", _SOURCE, drive, verify if check else None, options, fit=lambda _: {}
    )


def _reorder(vector: NDArray[Any]) -> NDArray[np.int64]:
    """Integers in the order of the values. On the bits of reals, the map is its own inverse."""
    bits = vector.view(np.int64)
    if vector.dtype.kind != "f":
        return bits
    # The bits of negative reals rise as the reals fall.
    return np.where(bits < 0, bits ^ np.iinfo(np.int64).max, bits)
