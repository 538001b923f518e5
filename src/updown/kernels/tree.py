"""A kernel as a small tree, which has only what the lanes can do."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

from updown.isa.source import Position


class Type(IntEnum):
    """A variable has the greatest type of the values that it is given."""

    BOOL = 0
    INT = 1
    FLOAT = 2
    INTS = 3
    FLOATS = 4
    ADJACENCY = 5
    SUMS = 6

    @property
    def is_scalar(self) -> bool:
        return self <= Type.FLOAT

    @property
    def element(self) -> "Type":
        return Type.INT if self is Type.INTS else Type.FLOAT


@dataclass(frozen=True)
class Expression:
    """`op` is a Python operator or function, or one of these, whose `name` is:

    constant: none. variable: its own. call: the helper's.
    load, len, degree, common: the array's or the adjacency's. choose is `b if a else c`.
    """

    op: str
    operands: tuple["Expression", ...]
    at: Position = field(compare=False)
    name: str = ""
    value: Any = None  # A constant, or the `Function` that is called.

    def walk(self) -> Iterator["Expression"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    def variables(self) -> set[str]:
        return {each.name for each in self.walk() if each.op == "variable"}


@dataclass(eq=False)
class Statement:
    """By its `kind`, it has these `names` and `values`:

    assign: the variable; its value.          store: the array; an index, a value.
    add, min, max: the array, and a list if one is given; an index, a value.
    append: the array; a value.               if, while, assert: none; the condition.
    return, evaluate: none; a value or none.  break, continue: nothing.
    range: the variable; the start, the stop.
    neighbors, edges: the adjacency and the variables; a vertex.
    """

    kind: str
    at: Position
    names: tuple[str, ...] = ()
    values: tuple[Expression, ...] = ()
    body: list["Statement"] = field(default_factory=list)
    otherwise: list["Statement"] = field(default_factory=list)

    @property
    def is_loop(self) -> bool:
        return self.kind in ("while", "range", "neighbors", "edges")

    @property
    def assigned(self) -> tuple[str, ...]:
        if self.kind in ("neighbors", "edges"):
            return self.names[1:]
        return self.names if self.kind in ("assign", "range") else ()

    def reads(self) -> set[str]:
        return {name for value in self.values for name in value.variables()}


UPDATES = ("add", "min", "max")
WRITES = ("store", *UPDATES, "append")


@dataclass(eq=False)
class Function:
    name: str
    at: Position
    parameters: dict[str, Type]
    returns: Type | None
    body: list[Statement]
    types: dict[str, Type] = field(default_factory=dict)  # Of all its names.


def statements(block: Iterable[Statement]) -> Iterator[Statement]:
    """In the order of the source."""
    for statement in block:
        yield statement
        yield from statements(statement.body)
        yield from statements(statement.otherwise)


def expressions(block: Iterable[Statement]) -> Iterator[Expression]:
    for statement in statements(block):
        for value in statement.values:
            yield from value.walk()


def assigned_in(block: Iterable[Statement]) -> set[str]:
    return {name for statement in statements(block) for name in statement.assigned}


def variable(name: str, at: Position) -> Expression:
    return Expression("variable", (), at, name)


def constant(value: float, at: Position) -> Expression:
    return Expression("constant", (), at, type(value).__name__, value)
