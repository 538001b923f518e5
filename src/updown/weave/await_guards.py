"""Finds which events could reach a thread while it is suspended in an `await`.

Such an event would destroy the registers that the `await` keeps, so it has to check first. That
costs an instruction, which an event that only ever starts new threads does not pay. So events are
grouped by the threads that they could share, judging by how their event words are made.
"""

import re
from collections import defaultdict
from enum import Flag, auto
from typing import NamedTuple

from updown.isa.program import link_name
from updown.weave import ir
from updown.weave.ir import Code, Instr, Value
from updown.weave.messages import NEW_THREAD, THREAD_FIELD
from updown.weave.optimise.webs import leader

_ANY_THREAD = ""
_MAKES_EVENT_WORD = re.compile(r"\bev|_wret\b|\bX2\b|\bEQT\b")


class AwaitGuard(NamedTuple):
    """A `guarded` event faults on a suspended thread, which an event that `marks` shows as such."""

    guarded: bool = False
    marks: bool = False


class _Thread(Flag):
    """Whom a word may address."""

    NEW = auto()
    OWN = auto()
    UNKNOWN = auto()


def find_guards(events: list[Code]) -> dict[str, AwaitGuard]:
    """Given every event of the program, as lowered."""
    survey = _Survey()
    for code in events:
        survey.add(code)
    names = {code.name: link_name(code.name) for code in events}
    awaiting = [names[code.name] for code in events if code.resumptions]
    if survey.rethreads:
        survey.targets.update(names.values())
    if survey.rethreads or survey.moves:
        for name in survey.targets:
            survey.join(name, _ANY_THREAD)
    if survey.redirects or survey.rethreads or survey.moves:
        for name in awaiting:
            survey.join(name, _ANY_THREAD)
    suspending, reached = (set(map(survey.group, each)) for each in (awaiting, survey.targets))
    return {
        name: AwaitGuard(
            guarded=link in survey.targets and survey.group(link) in suspending,
            marks=survey.group(link) in reached,
        )
        for name, link in names.items()
    }


class _Survey:
    def __init__(self) -> None:
        self.targets: set[str] = set()  # Events that may be sent to a running thread.
        self.redirects = False  # A word from elsewhere gets a new label.
        self.moves = False  # The word of a running thread may get a new lane.
        self.rethreads = False  # A word gets a new thread ID, so its event could be any.
        self._joined: dict[str, str] = {}

    def group(self, name: str) -> str:
        return leader(name, self._joined)

    def join(self, first: str, second: str) -> None:
        if (a := self.group(first)) != (b := self.group(second)):
            self._joined[a] = b

    def add(self, code: Code) -> None:
        threads, own = _threads_of_words(code), link_name(code.name)
        for instr in code.instrs():
            if instr.op in ("label", "relabel"):
                if instr.detail not in code.resumptions:
                    whom = _thread_of(instr.args[0], threads) if instr.args else _Thread.OWN
                    self._add_word(own, link_name(instr.detail), whom)
            elif instr.op == "setfield" and instr.args[2] == THREAD_FIELD:
                self.rethreads |= instr.args[1] != NEW_THREAD
            elif instr.op == "asm" and _MAKES_EVENT_WORD.search(instr.detail):
                self.rethreads = True
            else:
                if instr.op == "setfield":
                    self.moves |= _thread_of(instr.args[0], threads) != _Thread.NEW
                # `sr` takes out the thread ID. Any other use may send this event to its thread.
                if instr.op not in ("sr", "print") and ir.EVENT_WORD in instr.args + instr.pinned:
                    self.targets.add(own)

    def _add_word(self, maker: str, event: str, whom: _Thread) -> None:
        if _Thread.OWN in whom:
            self.join(maker, event)
        if _Thread.UNKNOWN in whom:
            self.join(event, _ANY_THREAD)
            self.redirects = True
        if whom & (_Thread.OWN | _Thread.UNKNOWN):
            self.targets.add(event)


def _thread_of(word: Value, threads: dict[Value, _Thread]) -> _Thread:
    if word is ir.EVENT_WORD or word is ir.OWN_THREAD:
        return _Thread.OWN
    return _Thread.UNKNOWN if isinstance(word, int) or word.fixed else threads[word]


def _threads_of_words(code: Code) -> dict[Value, _Thread]:
    """For each register, over all its assignments."""
    threads: dict[Value, _Thread] = defaultdict(lambda: _Thread(0))
    changed = True
    while changed:
        changed = False
        for instr in code.instrs():
            for reg in instr.dests:
                whom = threads[reg] | _thread_of_result(instr, threads)
                changed |= whom != threads[reg]
                threads[reg] = whom
    return threads


def _thread_of_result(instr: Instr, threads: dict[Value, _Thread]) -> _Thread:
    if instr.op == "newword" or (instr.op == "setfield" and instr.args[2] == THREAD_FIELD):
        return _Thread.NEW  # Any other thread ID has set `rethreads`.
    if instr.op in ("copy", "relabel", "setfield"):
        return _thread_of(instr.args[0], threads)
    return _Thread(0) if instr.op == "undef" else _Thread.UNKNOWN
