"""What a function does to its arrays, and which of its writes it need not wait for."""

from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

from updown.isa.source import Position
from updown.kernels.tree import UPDATES, WRITES, Function, Statement, assigned_in

_READS = ("load", "len", "degree", "common")


class Access(NamedTuple):
    array: str
    kind: str
    at: Position
    statement: Statement  # In the function that was asked about, even for a helper's access.
    loops: tuple[Statement, ...]  # Around that statement; a while is around its own condition.


def accesses(block: list[Statement], loops: tuple[Statement, ...] = ()) -> Iterator[Access]:
    """In the order of the source."""
    for statement in block:
        around = (*loops, statement) if statement.kind == "while" else loops
        for value in (part for each in statement.values for part in each.walk()):
            if value.op in _READS:
                yield Access(value.name, value.op, value.at, statement, around)
            elif value.op == "call":
                names = {
                    n: each.name
                    for n, each in zip(value.value.parameters, value.operands, strict=True)
                }
                for each in accesses(value.value.body):
                    yield Access(names[each.array], each.kind, each.at, statement, around)
        if statement.kind in (*WRITES, "neighbors", "edges"):
            yield Access(statement.names[0], statement.kind, statement.at, statement, loops)
        if statement.kind in UPDATES and statement.names[1:]:
            yield Access(statement.names[1], "append", statement.at, statement, loops)
        yield from accesses(statement.body, (*loops, statement) if statement.is_loop else loops)
        yield from accesses(statement.otherwise, loops)


class Effects:
    def __init__(self, function: Function) -> None:
        self.all = list(accesses(function.body))
        self.kinds: Mapping[str, set[str]] = {
            name: {each.kind for each in self.all if each.array == name}
            for name in function.parameters
        }
        self.unawaited: set[Statement] = set()
        # Pairs of parameters that would go wrong if they were one array.
        self.must_differ: set[tuple[str, str]] = set()
        for place, write in zip(count(), self.all):
            if write.kind in WRITES:
                self._consider(write, place)

    def is_written(self, name: str) -> bool:
        return not self.kinds[name].isdisjoint(WRITES)

    def _consider(self, write: Access, place: int) -> None:
        if write.kind == "append":
            for other in self.all:
                if other.array == write.array and other.kind != "append":
                    raise other.at.error(
                        f"a kernel that appends to {write.array} cannot use it in another way"
                    )
            self.must_differ |= {(write.array, other.array) for other in self.all}
        later = {
            other.array
            for number, other in enumerate(self.all)
            if (number > place or set(other.loops) & set(write.loops))
            and _is_affected(other, write)
        }
        if write.statement.kind == write.kind and write.array not in later:
            self.unawaited.add(write.statement)
        # Even a write that is awaited comes after a loop has fetched ahead.
        self.must_differ |= {(write.array, name) for name in later}


def _is_affected(other: Access, write: Access) -> bool:
    if other.kind == "len" or (other.kind == write.kind and write.kind in (*UPDATES, "append")):
        return False
    return other is not write or not _goes_to_new_elements(write)


def _goes_to_new_elements(store: Access) -> bool:
    """Its index is the variable of the one loop around it."""
    if store.statement.kind != "store" or len(store.loops) != 1:
        return False
    loop, index = store.loops[0], store.statement.values[0]
    own = loop.assigned[:1]
    return (
        index.op == "variable" and (index.name,) == own and index.name not in assigned_in(loop.body)
    )
