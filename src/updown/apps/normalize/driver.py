"""Lays a vector out for normalize.udw, and runs it."""

import math
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray

from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.normalize.check import check_normalized
from updown.apps.placement import Placement
from updown.errors import InputError
from updown.lib.placement import power_of_two_below
from updown.machine.config import MachineConfig, count_nodes
from updown.machine.machine import Machine


def _check(answer: Answer, values: NDArray[Any]) -> None:
    check_normalized(values, answer.result["sum"], answer.values["value"])


def _local_lanes(
    config: MachineConfig, lanes: int, count: int, placement: Placement, method: str
) -> int:
    """The lanes of the nodes that hold the vector; or 0, if all lanes are to have equal shares."""
    nodes = placement.memory_nodes or power_of_two_below(count_nodes(lanes, config.node_lanes))
    holders = min(nodes, -(-8 * count // placement.block_size))
    # A node that lacks some of its lanes would hold the others up.
    are_whole = holders * config.node_lanes <= lanes
    return holders * config.node_lanes if method == "local" and holders > 1 and are_whole else 0


def _defines(
    config: MachineConfig, lanes: int, values: NDArray[Any], placement: Placement, method: str
) -> dict[str, int]:
    return {"LOCAL_SHARES": int(_local_lanes(config, lanes, len(values), placement, method) > 0)}


@application(
    source="normalize.udw", input="numbers", defines=_defines, check=_check, former_method="equal"
)
def normalize(
    machine: Machine,
    values: NDArray[Any],
    placement: Placement,
    *,
    method: Annotated[
        Literal["local", "equal"], "A lane's share: of its own node's blocks, or of the vector."
    ] = "local",
) -> Answer:
    """Divide a vector by its sum, which must be finite and not zero.

    `result` has `count` and `sum`, and `values` the divided `value`.
    """
    array = placement.store(machine, values.astype(np.float64, copy=False))
    shares = {"all_lanes": machine.lanes}
    if local := _local_lanes(machine.config, machine.lanes, len(array), placement, method):
        shares = {"all_lanes": local, "nodes": len(array.nodes or ()), "block": array.block}
    bits, _ = machine.call("Normalize::run", vector=array, count=len(array), **shares)
    total = float(np.int64(bits).view(np.float64))
    if total == 0 or not math.isfinite(total):
        cause = f"its sum is {total:g}" if len(array) else "it is empty, so its sum is 0"
        raise InputError(f"cannot normalize the vector: {cause}")
    return Answer({"count": len(array), "sum": total}, {"value": array.read()})
