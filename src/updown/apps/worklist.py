"""Rounds of a kernel over the vertices that the round before has sent something."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from updown.kernels import Floats, Ints, Kernel
from updown.machine.machine import Machine


class Worklist:
    """The kernel starts `(v, got, sent, listed, ...)`.

    It makes `got[v]` blank again, and updates `sent` with `listed` as the third argument.
    """

    def __init__(self, machine: Machine, blanks: NDArray[Any]) -> None:
        kind, self._blanks = Floats if blanks.dtype.kind == "f" else Ints, blanks
        self._got, self._sent = kind(machine, blanks), kind(machine, blanks)
        self._due, self._listed = (Ints(machine, [], len(blanks) + 1) for _ in range(2))

    def __bool__(self) -> bool:
        return len(self._due) > 0

    def begin(self, vertex: int, value: float) -> None:
        self._got.write(np.where(np.arange(len(self._blanks)) == vertex, value, self._blanks))
        self._due.write([vertex])

    def run(self, kernel: Kernel, *arguments: Any, over: Ints | None = None) -> Any:
        """`over` gives the vertices of a round in which none is due."""
        due = self._due if over is None else over
        total = kernel.run(due, self._got, self._sent, self._listed, *arguments)
        self._due.write([])
        self._got, self._sent = self._sent, self._got
        self._due, self._listed = self._listed, self._due
        return total
