"""A pattern as the planner and the check see it: records that must exist, and conditions."""

from collections.abc import Iterator
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Variable:
    """A vertex or an attribute. Those that a pattern says are equal are one variable."""

    name: str
    kind: str  # One of the schema's.
    prefix: str = ""  # Of a text ID.


@dataclass(frozen=True)
class Constant:
    word: int  # As a record would hold it, read as signed.
    kind: str  # It can also be "duration", in seconds.


@dataclass(frozen=True)
class Operation:
    """`+`, `-`, `*` or `miles`. If it is decimal, its operands are converted."""

    operator: str
    operands: tuple["Expression", ...]
    kind: str


Expression = Variable | Constant | Operation


@dataclass(frozen=True)
class Comparison:
    """`==`, `!=`, `<` or `<=`."""

    operator: str
    left: Expression
    right: Expression

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset((*_variables(self.left), *_variables(self.right)))

    @property
    def kind(self) -> str:
        """How both sides are read: "decimal", "unsigned" or "integer"."""
        kinds = {self.left.kind, self.right.kind}
        if "decimal" in kinds:
            return "decimal"
        return "unsigned" if kinds == {"unsigned"} else "integer"


@dataclass(frozen=True)
class Fact:
    """A record of one type whose words are these: an edge, or a vertex's first declaration."""

    type: int
    words: tuple[tuple[int, Variable | Constant], ...]
    end_types: tuple[int, ...] | None = None  # Of an edge's source and target.
    attributes: tuple[int, ...] = ()  # Those that must be filled.

    @property
    def variables(self) -> frozenset[Variable]:
        return frozenset(term for _, term in self.words if isinstance(term, Variable))


@dataclass(frozen=True)
class Pattern:
    name: str
    origin: str = field(compare=False)  # For messages.
    facts: tuple[Fact, ...]
    conditions: tuple[Comparison, ...]
    report: dict[str, Variable]


def _variables(expression: Expression) -> Iterator[Variable]:
    if isinstance(expression, Variable):
        yield expression
    elif isinstance(expression, Operation):
        for operand in expression.operands:
            yield from _variables(operand)
