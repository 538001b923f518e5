"""What each instruction does, by family. Importing a family registers its meanings."""

from updown.jit.semantics import control, floating, integer, messages, scratchpad, streams, vectors
from updown.jit.semantics.registry import MEANINGS

__all__ = [
    "MEANINGS",
    "control",
    "floating",
    "integer",
    "messages",
    "scratchpad",
    "streams",
    "vectors",
]
