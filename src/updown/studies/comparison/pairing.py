"""Which row of one run is which row of the other."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Generic, TypeVar

Row = TypeVar("Row")
Key = Callable[[int, int], Hashable]  # Of a side, 0 or 1, and an index on it.


class Pairing(Generic[Row]):
    """Rules are tried in turn, each on the rows that have no partner yet."""

    def __init__(self, a: Sequence[Row], b: Sequence[Row]) -> None:
        self.rows = a, b
        self.partners: tuple[dict[int, int], dict[int, int]] = {}, {}

    def join(self, pairs: Iterable[tuple[int, int]]) -> None:
        for a, b in pairs:
            if a not in self.partners[0] and b not in self.partners[1]:
                self.partners[0][a], self.partners[1][b] = b, a

    def single(self, side: int) -> list[int]:
        return [at for at in range(len(self.rows[side])) if at not in self.partners[side]]

    def groups(self, key: Key) -> list[tuple[list[int], list[int]]]:
        """The single rows of both sides, for each key that both have."""
        found: dict[Hashable, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for side in 0, 1:
            for index in self.single(side):
                found[key(side, index)][side].append(index)
        return [group for group in found.values() if all(group)]

    def unambiguous(self, key: Key) -> list[tuple[int, int]]:
        return [(a[0], b[0]) for a, b in self.groups(key) if len(a) == len(b) == 1]

    def join_in_order(self, key: Key) -> None:
        """Among the rows of a key, the first with the first, and so on."""
        for a, b in self.groups(key):
            self.join(zip(a, b, strict=False))

    def pairs(self) -> list[tuple[Row | None, Row | None]]:
        """In A's order. A row that only B has follows the row that it follows there."""
        (a, b), after, last = self.rows, defaultdict[int, list[Row]](list), -1
        for index, row in enumerate(b):
            if index in self.partners[1]:
                last = self.partners[1][index]
            else:
                after[last].append(row)
        found: list[tuple[Row | None, Row | None]] = [(None, row) for row in after[-1]]
        for index, row in enumerate(a):
            partner = self.partners[0].get(index)
            found.append((row, None if partner is None else b[partner]))
            found += [(None, each) for each in after[index]]
        return found
