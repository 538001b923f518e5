"""How a stand-alone program is started."""

import re
from collections.abc import Sequence
from pathlib import Path

from updown.files import read_source
from updown.machine.machine import Machine

DEFAULT_ENTRY = "main::start"
_WORKSPACE_BYTES = 16 << 20


def declared_nodes(source: Path) -> int | None:
    """The size that a first line such as `// nodes: 4` or `# nodes: 4` asks for."""
    if source.suffix.lower() == ".bin":
        return None
    match = re.match(r"(?:#|//) *nodes: *([0-9]{1,9})\b", read_source(source))
    return int(match[1]) if match else None


def start_program(
    machine: Machine, entry: str | int = DEFAULT_ENTRY, arguments: Sequence[int | float] = ()
) -> None:
    """Queue the entry event. Without arguments, it gets the address and size of zeroed DRAM."""
    if not arguments:
        arguments = [machine.private_malloc(_WORKSPACE_BYTES).address, _WORKSPACE_BYTES]
    machine.send(entry, *arguments)
