"""Checks that every call can be inlined, and finds what a routine does through its calls."""

from updown.weave import limits, typed
from updown.weave.check.operators import truth
from updown.weave.origin import Origin
from updown.weave.types import NONE


class Inlining:
    """Refuses recursion, and keeps count of how large the program will be when inlined."""

    def __init__(self) -> None:
        self._extents: dict[typed.Routine, tuple[int, int]] = {}
        self._total = 0

    def add(self, routine: typed.Routine, is_event: bool) -> None:
        size, _ = self._extent([routine])
        if routine.result is not NONE and routine.returns and _completes(routine.body):
            raise routine.at.error(f"'{routine.name}' can reach its end without returning a value")
        if is_event:
            self.grow(size - routine.size, routine.at)

    def grow(self, tokens: int, at: Origin) -> None:
        self._total += tokens
        if self._total > limits.TOKENS:
            raise at.excess(
                f"with its bases copied and its functions inlined, the program passes the limit"
                f" of {limits.TOKENS:,} tokens here"
            )

    def _extent(self, chain: list[typed.Routine]) -> tuple[int, int]:
        """The tokens in the last routine of a chain of calls once inlined, and its call depth."""
        routine = chain[-1]
        if routine in self._extents:
            return self._extents[routine]
        size, depth = routine.size, 0
        for call in routine.calls:
            callee = call.function
            if callee in chain:
                cycle = " -> ".join(each.name for each in [*chain[chain.index(callee) :], callee])
                raise call.at.error(f"functions are inlined, so they cannot recurse: {cycle}")
            too_deep = len(chain) > limits.CALL_DEPTH
            inner_size, inner_depth = (
                (0, len(chain)) if too_deep else self._extent([*chain, callee])
            )
            size, depth = size + inner_size, max(depth, inner_depth + 1)
            if depth > limits.CALL_DEPTH:
                raise call.at.excess(f"calls nest deeper than the limit of {limits.CALL_DEPTH}")
        self._extents[routine] = size, depth
        routine.awaits |= any(call.function.awaits for call in routine.calls)
        routine.returns = _completes(routine.body) or _leaves(routine.body, "return")
        for array in routine.arrays:  # Other threads run the same code while this one waits.
            array.per_thread = routine.awaits
        return size, depth


def _completes(statements: list[typed.Statement]) -> bool:
    """Whether control can reach the end of these statements."""
    reachable = True
    for statement in statements:
        match statement:
            case typed.Return() | typed.Leave():
                reachable = False
            case typed.Evaluate(_, typed.Call(function=function)):
                reachable &= function.returns
            case typed.Assert(_, condition):
                reachable &= truth(condition) is not False
            case typed.If(_, arms, otherwise):
                reachable &= _completes(otherwise) or any(_completes(body) for _, body in arms)
            case typed.Loop(_, condition, body, _, tests_first):
                tested = tests_first or _completes(body) or _leaves(body, "continue")
                reachable &= (tested and not truth(condition)) or _leaves(body, "break")
            case typed.Switch(_, _, bodies, _, default):
                breaks = any(_leaves(body, "break") for body in bodies)
                reachable &= breaks or default == len(bodies) or _completes(bodies[-1])
            case typed.Asm(_, pieces):
                reachable |= any(piece.label for piece in pieces)
    return reachable


def _leaves(statements: list[typed.Statement], keyword: str) -> bool:
    """Whether there is a `break`, `continue` or `return` that leaves these statements."""
    for statement in statements:
        inner = []
        match statement:
            case typed.Leave(_, word) if word == keyword:
                return True
            case typed.Return() if keyword == "return":
                return True
            case typed.If(_, arms, otherwise):
                inner = [otherwise, *(body for _, body in arms)]
            case typed.Loop() if keyword == "return":
                inner = [statement.body]
            case typed.Switch() if keyword != "break":
                inner = statement.bodies
        if any(_leaves(body, keyword) for body in inner):
            return True
    return False
