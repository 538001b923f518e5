"""The ways of sending a message, and the instruction for each."""

from typing import NamedTuple


class Form(NamedTuple):
    """`tail` is the instruction's last operands. `modes` is empty if it has no label mode."""

    op: str
    counts: range = range(0)
    tail: str = ""
    modes: tuple[int, ...] = ()

    @property
    def to_dram(self) -> bool:
        return self.op.startswith("sendm")


FORMS = {
    "two words": Form("sendr"),
    "three words": Form("sendr3"),
    "block": Form("send", range(2, 10), "{count} {mode}", (0, 1)),
    "operands": Form("sendops", range(2, 10), "X{first} {count} {mode}", (0, 1)),
    "read": Form("sendm", range(1, 9), "X0 {count} {mode}", (0, 2)),
    "write one word": Form("sendmr"),
    "write two words": Form("sendmr2"),
    "write block": Form("sendm", range(1, 9), "{count} {mode}", (1, 3)),
    "write operands": Form("sendmops", range(1, 9), "X{first} {count} {mode}", (0, 1)),
}

# The `sel` operand of `ev`, for fields of an event word.
THREAD_FIELD = 4
NETWORK_FIELD = 8
NEW_THREAD = 255
THREAD_ID_BIT = 24
