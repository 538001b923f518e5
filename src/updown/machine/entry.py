"""How a stand-alone program is started."""

from collections.abc import Sequence

from updown.machine.machine import Machine

DEFAULT_ENTRY = "main::start"
_WORKSPACE_BYTES = 16 << 20


def start_program(
    machine: Machine, entry: str = DEFAULT_ENTRY, arguments: Sequence[int] = ()
) -> None:
    """Queue the entry event. Without arguments, it gets the address and size of zeroed DRAM."""
    if not arguments:
        arguments = [machine.private_malloc(_WORKSPACE_BYTES).address, _WORKSPACE_BYTES]
    machine.send(entry, *arguments)
