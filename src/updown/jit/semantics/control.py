"""Branches and the end of an event."""

from updown._core import Exit, Reason
from updown.isa.table import OPCODES
from updown.jit import automaton
from updown.jit.lane import Lane
from updown.jit.semantics.registry import meaning
from updown.jit.words import Word

_RELATIONS = {"eq": "==", "ne": "!=", "gt": ">", "le": "<=", "lt": "<", "ge": ">="}
_BRANCHES = {
    f"b{test}{form}": (relation, form)
    for test, relation in _RELATIONS.items()
    for form in ("", "u", "i", "iu")
    if f"b{test}{form}" in OPCODES
}


def is_conditional(name: str) -> bool:
    return name in _BRANCHES


def decide(name: str, lane: Lane, left: int, right: int) -> Word:
    """Spend a conditional branch's cycle, and return whether it is taken."""
    relation, form = _BRANCHES[name]
    value = lane.read(left)
    compare = value.unsigned if "u" in form else value.signed
    taken = compare(relation, right if "i" in form else lane.read(right))
    lane.spend(1)
    return taken


@meaning({name: name for name in _BRANCHES}, keeps_time=True)
def branch(name: str, lane: Lane, left: int, right: int, target: int) -> None:
    lane.jump_if(decide(name, lane, left, right), target)


@meaning("jmp", keeps_time=True)
def jump(lane: Lane, target: int) -> None:
    lane.spend(1)
    lane.jump(target)


@meaning("yield", keeps_time=True)
def keep_thread(lane: Lane) -> None:
    automaton.before_yield(lane)
    lane.spend(1)
    lane.end_event(Exit.YIELD)


@meaning("yieldt", keeps_time=True)
def free_thread(lane: Lane) -> None:
    lane.spend(1)
    lane.end_event(Exit.TERMINATE)


@meaning("word", keeps_time=True)
def invalid(lane: Lane, word: int) -> None:
    lane.fault(Reason.INVALID_INSTRUCTION, word)
