"""Warns about a message with fewer operands than its event is sure to read."""

from collections.abc import Iterator

from updown.isa.program import link_name
from updown.weave import flow, ir, typed
from updown.weave.ir import Block, Code, Instr, Value
from updown.weave.origin import Origin

_COUNTS: dict[Value, int] = {ir.MACHINE[n]: k for k, n in enumerate(typed.OPERAND_REGISTERS, 1)}
# Every message has this many.
_FEWEST = 2

_Labels = dict[Value, str]


class Arities:
    """Works on final code, where the event of most words is plain and unused reads are gone."""

    def __init__(self) -> None:
        self._read: dict[str, int] = {}
        self._sent: dict[tuple[Origin, str], int] = {}

    def add(self, code: Code) -> None:
        self._read[link_name(code.name)] = _certain_reads(code)
        entering = flow.facts_at_entry(code, _labels_after)
        for block in code.blocks:
            labels = dict(entering[block])
            for instr in block.instrs:
                if instr.op.startswith("send"):
                    word, count = _message(instr)
                    if word in labels:  # A run-time count is one send for each value.
                        key = instr.at, labels[word]
                        self._sent[key] = max(count, self._sent.get(key, 0))
                _track(instr, labels)

    def warnings(self) -> Iterator[str]:
        for (at, event), sent in self._sent.items():
            if sent < (read := self._read.get(link_name(event), 0)):
                yield at.warning(f"'{event}' reads {read} operands, and this gives it only {sent}")


def _message(send: Instr) -> tuple[Value, int]:
    """The word of the event that a send leads to, and the operands which that gets."""
    if send.op in ("sendr", "sendr3"):
        return send.args[0], len(send.args) - 2
    if not send.op.startswith("sendm"):
        return send.args[0], int(send.detail.split()[-2])
    is_read = send.op == "sendm" and len(send.args) == 2
    return send.args[1], int(send.detail.split()[-2]) + 1 if is_read else _FEWEST


def _track(instr: Instr, labels: _Labels) -> None:
    if instr.op in ("label", "relabel"):
        labels[instr.dests[0]] = instr.detail
    elif labels:
        kept = labels.get(instr.args[0]) if instr.op in ("copy", "setfield") else None
        for reg in instr.dests:
            labels.pop(reg, None)
        if kept:
            labels[instr.dests[0]] = kept


def _labels_after(
    block: Block, before: frozenset[tuple[Value, str]]
) -> frozenset[tuple[Value, str]]:
    labels = dict(before)
    for instr in block.instrs:
        _track(instr, labels)
    return frozenset(labels.items())


def _certain_reads(code: Code) -> int:
    """How many operands are read on every path, not counting later rounds of loops."""
    needed: dict[Block, int] = {}
    for block in reversed(flow.reverse_postorder(code)):
        later = min((needed.get(target, 0) for target in block.targets), default=0)
        needed[block] = max([later, *(_COUNTS.get(v, 0) for i in block.instrs for v in i.args)])
    return needed[code.blocks[0]]
