"""Checks that every call can be inlined."""

from updown.weave import limits, typed
from updown.weave.origin import Origin


class Inlining:
    """Refuses recursion, and keeps count of how large the program will be when inlined."""

    def __init__(self) -> None:
        self._extents: dict[typed.Routine, tuple[int, int]] = {}
        self._total = 0

    def add(self, routine: typed.Routine, is_event: bool) -> None:
        size, _ = self._extent([routine])
        if is_event:
            self.grow(size - routine.size, routine.at)

    def grow(self, tokens: int, at: Origin) -> None:
        self._total += tokens
        if self._total > limits.TOKENS:
            raise at.error(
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
                raise call.at.error(f"calls nest deeper than the limit of {limits.CALL_DEPTH}")
        self._extents[routine] = size, depth
        return size, depth
