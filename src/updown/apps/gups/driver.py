"""Lays the table out for gups.udw, and runs it."""

import re

import numpy as np

from updown.apps import inputs
from updown.apps.answer import Answer
from updown.apps.application import application
from updown.apps.gups.check import check_table
from updown.apps.limits import describe_rate
from updown.apps.placement import require_threads
from updown.bulk.resources import gibibytes, memory_share
from updown.errors import InputError
from updown.graphs.wording import quoted
from updown.lib import kvmsr
from updown.lib.placement import power_of_two_below
from updown.machine.config import MachineConfig
from updown.machine.contents import Computed
from updown.machine.machine import Machine

_TABLE = inputs.Kind("a table", ("table",), "words", has_files=False)
_MOST_BITS = 40
_BLOCK_BITS = 9  # Of the words in a block.
_UPDATES_A_WORD = 4
_HOST_BYTES_A_WORD = 32  # The simulated table, its copy, and the check's two.
_READ_AND_WRITE_BYTES, _MESSAGE_BYTES = 192, 24


def _words(table: str | int) -> int:
    found = re.fullmatch("(?:table:)?([0-9]{1,2})", str(table))
    if not found or int(found[1]) > _MOST_BITS:
        raise InputError(
            f"{quoted(table)} is no table: write table:N for 2^N words, with N up to {_MOST_BITS}"
        )
    words = 1 << int(found[1])
    if (needed := _HOST_BYTES_A_WORD * words) > memory_share():
        raise InputError(
            f"{table} needs about {gibibytes(needed)} of memory, and a process has"
            f" {gibibytes(memory_share())} here"
        )
    return words


def _defines(config: MachineConfig) -> dict[str, int]:
    require_threads(config, 2)
    slots = min(256, power_of_two_below(config.scratchpad_kib * 8))
    return {"BLOCK_BITS": _BLOCK_BITS, "KERNEL_UPDATES": slots}


@application(
    source="gups.udw",
    input=_TABLE,
    prepare=_words,
    defines=_defines,
    check=lambda answer, words: check_table(answer.values["word"], _UPDATES_A_WORD * words),
)
def gups(machine: Machine, words: int) -> Answer:
    """Update random words of a table, as HPC Challenge's RandomAccess does.

    `result` has `updates`, and `gups`: billions of them a second. `values` has each final `word`.
    """
    updates, lanes = _UPDATES_A_WORD * words, machine.lanes
    nodes = power_of_two_below(max(1, lanes // machine.config.node_lanes))
    first = Computed(words, np.dtype(np.int64), lambda part: np.arange(part.start, part.stop))
    table = machine.dram_malloc(first, nodes=nodes, block=8 << _BLOCK_BITS)
    spill = kvmsr._spill_for_updates(machine)
    machine.call("Gups::run", lanes, table.address, words, updates, lanes, nodes, *spill)
    rate = describe_rate(
        machine, "updates", updates, dram_bytes=_READ_AND_WRITE_BYTES, network_bytes=_MESSAGE_BYTES
    )
    result = {"words": words, "updates": updates, "gups": rate["updates_per_second"] / 1e9}
    return Answer(result | rate, {"word": table.read().view(np.uint64)})
