"""FastSim3's assembler numbers the results of `fcnvt` in its own way, and its files do not say so.

One word is valid in both numberings: their `fcnvt.64.b16` is Fastsim's `fcnvt.64.32`.
"""

from collections.abc import Iterable

from updown.isa.table import OPCODES

MACRO = "FASTSIM3"  # Says which numbering a file has: 1 for FastSim3's, and 0 for Fastsim's.
AMBIGUITY = (
    "it has an 'fcnvt.64.32', which in a file from FastSim3 would be 'fcnvt.64.b16';"
    f" define {MACRO} as 1 if it is such a file, or as 0 if it is not"
)

_FUNCTION_BIT = 26
_FUNCTIONS = ("64.i64 32.i32 i64.64 i32.32", "64.32 32.64 b16.64", "64.b16 32.b16 b16.32")
_MASK = OPCODES["fcnvt.64.32"].mask
_OURS_BY_THEIRS = {
    ours & ~(7 << _FUNCTION_BIT) | function << _FUNCTION_BIT: ours
    for function, pairs in enumerate(_FUNCTIONS)
    for ours in (OPCODES[f"fcnvt.{pair}"].pattern for pair in pairs.split())
}


def has_numbering(words: Iterable[int]) -> bool | None:
    """Whether these instructions are FastSim3's; None if that matters and they do not show it."""
    found = {word & _MASK for word in words}
    theirs, ours = set(_OURS_BY_THEIRS), set(_OURS_BY_THEIRS.values())
    if found & (ours - theirs):
        return False
    if found & (theirs - ours):
        return True
    return None if OPCODES["fcnvt.64.32"].pattern in found else False


def renumbered(word: int) -> int:
    """One of FastSim3's instructions as ours."""
    return word & ~_MASK | _OURS_BY_THEIRS.get(word & _MASK, word & _MASK)
