"""The host's part of copies.udwh."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.machine.machine import Machine
from updown.machine.memory import DramArray


def store_copies(machine: Machine, contents: NDArray[Any], nodes: int = 0) -> DramArray:
    """A lane finds its copy of the contents with `own_copy`. By default all nodes get one."""
    constant, given = machine.program.constant, np.frombuffer(contents.tobytes(), np.uint8)
    areas = np.zeros((nodes or machine.nodes, constant("NODE_COPIES_BYTES")), np.uint8)
    copies, stride = constant("COPIES_A_NODE"), constant("COPY_BYTES")
    for start in range(0, copies * stride, stride):
        areas[:, start : start + len(given)] = given
    return machine.dram_malloc(areas.view(np.uint64), block=areas.shape[1])
