"""Finds the reads of a loop that can be made ahead of their iterations."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from updown.kernels.effects import accesses
from updown.kernels.inference import type_of
from updown.kernels.splitting import exits_of
from updown.kernels.tree import (
    WRITES,
    Expression,
    Function,
    Statement,
    Type,
    assigned_in,
    statements,
)

FRAME_WORDS = 96
_MOST_READS = 56  # Of one batch, which fetching.udwh has events for.
_MOST_COLUMNS = 8
_MOST_ITERATIONS = 32
_SAFE = ("constant", "variable", "len", "+", "-", "*", "&", "|", "^", "~", "negative", "min", "max")
_SAFE_BY_CONSTANT = ("//", "%", "<<", ">>")


@dataclass
class Read:
    """A column of the frame, with a word for each iteration of a batch."""

    array: str
    index: Expression  # Of the loop's variables, its invariants, and reads of earlier stages.
    stage: int
    part: int | None = None  # For a degree: 0 for where the list begins, and 1 for its end.
    column: int = 0


@dataclass
class Fetches:
    own_columns: int  # For neighbours and weights.
    reads: list[Read] = field(default_factory=list)
    # By the identity of an expression in the loop, or in the index of a read.
    found: dict[int, list[Read]] = field(default_factory=dict)
    invariants: list[Expression] = field(default_factory=list)  # Reads that are made once.
    copies: list[Expression] = field(default_factory=list)  # So that no identity is used again.

    @property
    def batch(self) -> int:
        columns = max(1, self.own_columns + len(self.reads))
        most = min(FRAME_WORDS // columns, _MOST_READS // max(1, len(self.reads)))
        return min(_MOST_ITERATIONS, most // 8 * 8)


def sure_reads(loop: Statement) -> list[Expression]:
    """Those that every iteration makes. Any other, if it is made ahead, may be of an element that
    another task is free to write."""
    kinds = {each.kind for each in statements(loop.body)}
    sure: list[Expression] = []
    for statement in () if kinds & {"break", "return"} else loop.body:
        sure += (part for value in statement.values for part in _always_evaluated(value))
        if any(each.kind == "continue" for each in statements([statement])):
            break
    return sure


def _always_evaluated(value: Expression) -> Iterator[Expression]:
    yield value
    for operand in value.operands[: 1 if value.op in ("and", "or", "choose") else None]:
        yield from _always_evaluated(operand)


def plan_fetches(loop: Statement, function: Function) -> Fetches:
    return _Planner(loop, function).plan()


class _Planner:
    def __init__(self, loop: Statement, function: Function) -> None:
        self._loop, self._types = loop, function.types
        self._fetches = Fetches({"range": 0, "neighbors": 1, "edges": 2}[loop.kind])
        self._not_fetched = {each.array for each in accesses(loop.body) if each.kind in WRITES}
        self._not_fetched |= {name for name, kind in self._types.items() if kind is Type.SUMS}
        self._changing = assigned_in(loop.body)
        self._exits = exits_of(loop)
        self._known: dict[str, Expression] = {}  # Variables that stand for such an index.

    def plan(self) -> Fetches:
        targets = [name for each in statements(self._loop.body) for name in each.assigned]
        for statement in self._loop.body:
            self._visit([statement])
            if statement.kind == "assign" and targets.count(statement.names[0]) == 1:
                value = self._ahead(statement.values[0])
                if value and self._types[statement.names[0]] is not Type.FLOAT:
                    self._known[statement.names[0]] = value
        reads = self._fetches.reads
        reads.sort(key=lambda each: each.stage)
        for column, read in enumerate(reads, self._fetches.own_columns):
            read.column = column
        return self._fetches

    def _visit(self, block: list[Statement]) -> None:
        for statement in block:
            if statement in self._exits or statement.kind == "while":
                continue
            for value in (part for each in statement.values for part in each.walk()):
                if value.op in ("load", "degree"):
                    self._ahead(value)
            if statement.kind == "if":
                self._visit(statement.body + statement.otherwise)

    def _ahead(self, value: Expression) -> Expression | None:
        """The same value from what is known before the iteration, if it cannot fail."""
        if value.op == "variable" and value.name in self._changing:
            return self._known.get(value.name)
        is_read = value.op in ("load", "degree")
        if not is_read and type_of(value, self._types) is Type.FLOAT:
            return None
        is_safe = value.op in _SAFE or (
            value.op in _SAFE_BY_CONSTANT and _is_positive(value.operands[1])
        )
        if not (is_safe or is_read) or (is_read and value.name in self._not_fetched):
            return None
        operands = [self._ahead(each) for each in value.operands]
        if None in operands:
            return None
        ahead = replace(value, operands=tuple(filter(None, operands)))
        return ahead if not is_read or self._add(value, ahead) else None

    def _add(self, original: Expression, read: Expression) -> bool:
        fetches, (index,) = self._fetches, read.operands
        inner = [each for part in index.walk() for each in fetches.found.get(id(part), ())]
        if not inner and index.variables().isdisjoint(self._loop.assigned):
            if read == original and read not in fetches.invariants:
                fetches.invariants.append(read)
            return read in fetches.invariants
        columns = [each for each in fetches.reads if (each.array, each.index) == (read.name, index)]
        if not columns:
            stage = 1 + max((each.stage for each in inner), default=0)
            parts = (None,) if read.op == "load" else (0, 1)
            columns = [Read(read.name, index, stage, part) for part in parts]
            if max(1, fetches.own_columns) + len(fetches.reads) + len(columns) > _MOST_COLUMNS:
                return False
            fetches.reads += columns
        fetches.found[id(original)] = fetches.found[id(read)] = columns
        fetches.copies.append(read)
        return True


def _is_positive(value: Expression) -> bool:
    return value.op == "constant" and value.value > 0
