"""The numbers of the papers' tables that are not rows, each with its reason."""

from typing import NamedTuple


class Omission(NamedTuple):
    paper: str
    numbers: str
    reason: str


_OTHERS = "They measure other machines, which we do not simulate. Rows quote them as published."
_SETTINGS = "They are settings of our model, so a row could not differ."
_INPUTS = "They describe inputs. A file's edges are checked against them when it is read."

OMISSIONS = (
    Omission("architecture", "Table I", "It measures the caches of an x86 core."),
    Omission("architecture", "Table IV", _INPUTS),
    Omission("architecture", "Tables V and VI", _SETTINGS),
    Omission(
        "architecture",
        "Table VIII, and the 356 times in area and 686 in power of Figure 23",
        "They come from synthesis, and our model of area and energy starts from them. The times of"
        " the CPU behind Figure 23 are not published.",
    ),
    Omission("KVMSR", "Table 2", _SETTINGS),
    Omission("KVMSR", "Tables 5 to 7", "They are the authors' lines of code and host times."),
    Omission("KVMSR", "Tables 8 to 12, the first line", "A machine's speed-up over itself is 1."),
    Omission(
        "KVMSR",
        "Table 11, the other 21 speed-ups",
        "The paper gives the size of none of its four inputs, so further rows would test nothing.",
    ),
    Omission("EdgeMap", "Table I, the other systems and the watts", _OTHERS),
    Omission("EdgeMap", "Table II", _INPUTS),
    Omission("k-truss", "Tables I and II, the GPUs' times", _OTHERS),
    Omission("k-truss", "Table I, the edges; Table II, those of Graph500 graphs", _INPUTS),
    Omission("k-truss", "Table II, speed-ups of 1.00", "A machine's speed-up over itself is 1."),
    Omission(
        "k-truss",
        "Table II, the four figures for the largest k at scale 23",
        "The table does not give that k.",
    ),
    Omission(
        "k-truss",
        "Table II, the geometric means",
        "They are arithmetic on the rows, and each needs graphs that are too large to run.",
    ),
)
