"""The rounds of an iterative application, from what its first lane logs.

The program logs a line when its first round starts, and the round's mode when each one ends.
Logging takes no cycles.
"""

from itertools import pairwise
from typing import Any

from updown.machine.machine import Machine


def describe_rounds(machine: Machine, edges: int) -> dict[str, Any]:
    """Each round's mode and cycles, and the edges per second of simulated time."""
    seconds = machine.stats.seconds
    return {
        "edges_per_second": edges / seconds if seconds else 0.0,
        "rounds": [
            {"mode": end.text, "cycles": end.cycle - start.cycle}
            for start, end in pairwise(machine.log)
        ],
    }
