"""Turns plans into the words that plan.udwh interprets.

Relations are named by what they compute, with positions in place of variables. So those that recur,
in one pattern or in several, are computed and stored once.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from updown.apps.match.pattern import (
    Comparison,
    Constant,
    Expression,
    Fact,
    Variable,
)
from updown.apps.match.planner import Relation, has_hubs
from updown.apps.match.selection import Words, head_test
from updown.errors import InputError
from updown.isa.program import Program

_TESTS = {"==": "EQUAL", "!=": "UNEQUAL", "<": "LESS", "<=": "AT_MOST"}
_ARITHMETIC = {"+": "ADD", "-": "SUBTRACT", "*": "MULTIPLY"}
_ROWS_A_COPY = 4  # The larger side of a striped join has as many for each copy of the other's.


class _Instruction(NamedTuple):
    operation: str
    a: int = 0
    b: int = 0
    to: int = 0  # For a test and for EMIT, it is known only once the code is placed.


_Code = tuple[_Instruction, ...]
_Places = dict[Variable, int]


class _Side(NamedTuple):
    """An input of a join, and what is run when its row finds a partner."""

    relation: "_Shared"
    key: int
    code: _Code


@dataclass(eq=False)
class _Shared:
    alerts: int | None  # The number of the pattern whose matches these are.
    indexes: dict[int, int] = field(default_factory=dict)  # By key.
    joins: list[tuple[_Side, _Side, "_Shared"]] = field(default_factory=list)
    offset: int = 0


class Encoded(NamedTuple):
    words: Words
    roots: list[int]  # For each pattern, the relation in its matches' headers.


def encode(
    program: Program,
    trees: Sequence[tuple[Relation, Sequence[Variable]]],
    types: int,
    striped: bool = False,
    **fields: int,
) -> Encoded:
    """Each tree comes with the variables that it reports. `fields` are further ones of `Plan`."""
    encoder = _Encoder(program, types, striped, fields)
    roots = [encoder.share(tree, report, number) for number, (tree, report) in enumerate(trees)]
    return Encoded(encoder.finish(), [root.offset for root in roots])


class _Encoder:
    def __init__(self, program: Program, types: int, striped: bool, fields: dict[str, int]) -> None:
        self._program, plan = program, program.interface.structs["Plan"]
        self._most_bytes, self._at = plan.size, {each.name: each.offset for each in plan.fields}
        self._image = bytearray(self._at["rest"] + 8 * types)
        self._leaves: list[list[tuple[_Code, _Shared]]] = [[] for _ in range(types)]
        self._relations: dict[object, _Shared] = {}
        self._data: dict[object, int] = {}
        self._indexes, self._striped = 0, striped
        for name, value in fields.items():
            self._put(self._at[name], np.int32(value).tobytes())

    def share(
        self, relation: Relation, variables: Sequence[Variable], alerts: int | None = None
    ) -> _Shared:
        if isinstance(relation.source, Fact):
            code = self._leaf_code(relation.source, relation.conditions, variables)
            name: object = (relation.source.type, code, alerts)
            if name not in self._relations:
                self._relations[name] = _Shared(alerts)
                self._leaves[relation.source.type].append((code, self._relations[name]))
            return self._relations[name]

        keys = [
            each for each in relation.source[0].variables if each in relation.source[1].variables
        ]
        sides = tuple(
            _Side(
                self.share(own, own.variables),
                sum(1 + own.variables.index(key) << 4 * place for place, key in enumerate(keys))
                + self._stripe_flag(own, partner),
                self._pair_code(own, partner, relation.conditions, variables),
            )
            for own, partner in (relation.source, relation.source[::-1])
        )
        name = (frozenset(sides), alerts)
        if name not in self._relations:
            self._relations[name] = _Shared(alerts)
            for side, other in (sides, sides[::-1]):
                if side.key not in side.relation.indexes:
                    self._indexes += 1
                    side.relation.indexes[side.key] = self._indexes
                side.relation.joins.append((side, other, self._relations[name]))
        return self._relations[name]

    def _stripe_flag(self, own: Relation, partner: Relation) -> int:
        constant = self._program.constant
        for flag, larger, smaller in ("SPLIT", own, partner), ("COPIED", partner, own):
            copies = constant("STRIPES") * smaller.rows
            if self._striped and larger.rows >= _ROWS_A_COPY * copies and has_hubs(larger, smaller):
                return int(constant(flag))
        return 0

    def finish(self) -> Words:
        step_bytes = self._program.struct("Step").itemsize
        for relation in self._relations.values():
            steps = len(relation.indexes) + len(relation.joins) + 1
            relation.offset = self._append(bytes(step_bytes * steps))
        for number, leaves in enumerate(self._leaves):
            self._put(self._at["rest"] + 8 * number, np.int64(self._place_code(leaves)).tobytes())
        for relation in self._relations.values():
            self._put(relation.offset, b"".join(self._steps(relation)))
        self._append(bytes(-len(self._image) % 64))  # Lanes read eight words at a time.
        return np.frombuffer(self._image, np.int64)

    def _steps(self, relation: _Shared) -> Iterator[bytes]:
        for key, index in relation.indexes.items():
            yield self._pack("Step", "STORE", index, 0, 0, key)
        for side, other, result in relation.joins:
            index, code = other.relation.indexes[other.key], self._place_code([(side.code, result)])
            yield self._pack("Step", "JOIN", index, other.relation.offset, code, side.key)
        last = "DONE" if relation.alerts is None else "ALERT"
        yield self._pack("Step", last, relation.alerts or 0, 0, 0, 0)

    def _place_code(self, pieces: Sequence[tuple[_Code, _Shared]]) -> int:
        """Each piece makes a row of its relation; a test that fails goes on with the next."""
        start = len(self._image)
        for code, relation in pieces:
            targets = dict.fromkeys(_TESTS.values(), len(self._image) + 8 * len(code))
            targets["EMIT"] = relation.offset
            for operation, a, b, to in code:
                self._append(self._pack("Instruction", operation, a, b, targets.get(operation, to)))
        self._append(self._pack("Instruction", *_Instruction("END")))
        return start

    def _pack(self, struct: str, kind: str, *fields: int) -> bytes:
        row = self._program.constant(kind), *fields
        return np.array(row, self._program.struct(struct)).tobytes()

    def _put(self, offset: int, data: bytes) -> None:
        self._image[offset : offset + len(data)] = data

    def _append(self, data: bytes) -> int:
        self._image += data
        if len(self._image) > self._most_bytes:
            raise InputError(
                f"the plan outgrows its {self._most_bytes >> 10} KiB of each lane's scratchpad;"
                " give fewer patterns at once, or shorter ones"
            )
        return len(self._image) - len(data)

    def _constant(self, word: int) -> int:
        if word not in self._data:
            self._data[word] = self._append(np.int64(word).tobytes())
        return self._data[word]

    def _temporary(self, level: int) -> int:
        """Five words: the result of an operation that is nested so deep, and its operands."""
        if ("level", level) not in self._data:
            self._data["level", level] = self._append(bytes(40))
        return self._data["level", level]

    def _leaf_code(
        self, fact: Fact, conditions: Sequence[Comparison], variables: Sequence[Variable]
    ) -> _Code:
        code: list[_Instruction] = []
        places: _Places = {}
        for word, term in fact.words:
            place = self._at["own"] + 8 * word
            if isinstance(term, Constant):
                code.append(_Instruction("EQUAL", place, self._constant(term.word)))
            elif places.setdefault(term, place) != place:
                code.append(_Instruction("EQUAL", place, places[term]))
        spare = self._temporary(0)
        mask, head = head_test(fact)
        code.append(_Instruction("AND", self._at["own"], self._constant(mask), spare))
        code.append(_Instruction("EQUAL", spare, self._constant(head)))
        return self._test_and_project(code, places, conditions, variables)

    def _pair_code(
        self,
        own: Relation,
        partner: Relation,
        conditions: Sequence[Comparison],
        variables: Sequence[Variable],
    ) -> _Code:
        mine, theirs = (
            _row_places(own.variables, self._at["own"]),
            _row_places(partner.variables, self._at["partner"]),
        )
        code = [_Instruction("EQUAL", mine[key], theirs[key]) for key in mine if key in theirs]
        return self._test_and_project(code, theirs | mine, conditions, variables)

    def _test_and_project(
        self,
        code: list[_Instruction],
        places: _Places,
        conditions: Sequence[Comparison],
        variables: Sequence[Variable],
    ) -> _Code:
        for condition in conditions:
            self._test(code, places, condition)
        for column, variable in enumerate(variables, 1):
            code.append(_Instruction("COPY", places[variable], 0, self._at["made"] + 8 * column))
        return (*code, _Instruction("EMIT", self._constant(len(variables))))

    def _test(self, code: list[_Instruction], places: _Places, condition: Comparison) -> None:
        """Lanes test signed integers only. The other kinds are first brought into that order."""
        sides = (condition.left, condition.right)
        real = condition.kind == "decimal"
        a, b = self._operands(code, places, sides, real, 0)
        spare = self._temporary(0)
        if real:
            zero = self._constant(0)
            code.append(_Instruction("SUBTRACT_REAL", a, b, spare))
            code.append(_Instruction("ADD_REAL", spare, zero, spare))  # Makes -0.0 into 0.0.
            a, b = spare, zero
        elif condition.kind == "unsigned" and "<" in condition.operator:
            top_bit = self._constant(-(2**63))
            code.append(_Instruction("ADD", a, top_bit, spare))
            code.append(_Instruction("ADD", b, top_bit, spare + 16))
            a, b = spare, spare + 16
        code.append(_Instruction(_TESTS[condition.operator], a, b))

    def _operands(
        self,
        code: list[_Instruction],
        places: _Places,
        operands: Sequence[Expression],
        real: bool,
        level: int,
    ) -> list[int]:
        """Where each operand's value is, once `code` has run."""
        offsets = []
        for slot, operand in enumerate(operands, 1):
            own_word = self._temporary(level) + 8 * slot
            offset = self._evaluate(code, places, operand, own_word, level + 1)
            if real and operand.kind != "decimal":
                code.append(_Instruction("TO_REAL", offset, 0, own_word))
                offset = own_word
            offsets.append(offset)
        return offsets

    def _evaluate(
        self, code: list[_Instruction], places: _Places, value: Expression, to: int, level: int
    ) -> int:
        if isinstance(value, Variable):
            return places[value]
        if isinstance(value, Constant):
            return self._constant(value.word)
        real = value.kind == "decimal"
        operands = self._operands(code, places, value.operands, real, level)
        if value.operator == "miles":
            first = self._temporary(level) + 8
            code += (_Instruction("COPY", a, 0, first + 8 * i) for i, a in enumerate(operands))
            code.append(_Instruction("MILES", first, 0, to))
        else:
            a, b = operands
            code.append(_Instruction(_ARITHMETIC[value.operator] + "_REAL" * real, a, b, to))
        return to


def _row_places(variables: Sequence[Variable], row: int) -> _Places:
    return {variable: row + 8 * column for column, variable in enumerate(variables, 1)}
