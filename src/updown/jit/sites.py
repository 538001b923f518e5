"""The places at which a handler can return: a site of the program, with one of these tags."""

from dataclasses import dataclass
from enum import Enum, auto

UNTAGGED = (1 << 19) - 1
EVENT_TRACE = 1 << 20
INSTRUCTION_TRACE = 1 << 21
STEPPING = 1 << 22  # Between the actions of an automaton; the site only tells its page.


class Tracing(Enum):
    """What handlers report about watched lanes. Code built with NONE pays nothing for it."""

    NONE = auto()
    EVENTS = auto()
    INSTRUCTIONS = auto()


@dataclass(frozen=True)
class Probes:
    """What is built into handlers besides the program."""

    tracing: Tracing
    counts_cycles: bool  # By site.
    notes_accesses: bool = False  # Those to the scratchpad.
