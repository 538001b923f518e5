"""Lowers expressions, conditions and accesses to the scratchpad."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import field
from typing import NamedTuple

from updown.isa.interface import Variable
from updown.weave import ir, reals, typed
from updown.weave.constants import exact_log2, signed
from updown.weave.ir import Block, Code, Instr, Reg, Value
from updown.weave.lower.builder import Builder
from updown.weave.messages import NETWORK_FIELD, NEW_THREAD, THREAD_ID_BIT
from updown.weave.origin import Origin, node
from updown.weave.scratchpad import Layout
from updown.weave.types import NONE, Kind, Type

_INDEX_SHIFTS = range(3, 11)


@node
class Frame:
    """The event, or one inlined call. Each loop has its `continue` and its `break` target."""

    values: dict[typed.Variable, Value] = field(default_factory=dict)
    labels: dict[str, Block] = field(default_factory=dict)
    loops: list[tuple[Block, Block]] = field(default_factory=list)
    result: Reg | None = None
    done: Block = field(default_factory=Block)


class Place(NamedTuple):
    """The arguments of `load` and `store`, or with the suffix `x` of `loadx` and `storex`."""

    suffix: str
    base: Value
    displacement: Value
    width: int


class ExpressionLowering(Builder, ABC):
    def __init__(self, code: Code, layout: Layout, hoisting: bool, awaits: bool) -> None:
        super().__init__(code)
        self.frame = Frame()
        self.loop_depth = 0
        self.updated: Reg | Place | None = None
        self.awaits = awaits
        self.own_thread = ir.OWN_THREAD if awaits else ir.EVENT_WORD
        # For values that may outlive their message: where each arrives, and what with.
        self.homes: dict[Reg, Reg] = {}
        self.companions: dict[Reg, list[Reg]] = {}
        self.built_ins: dict[int, Reg] = {}
        self.resumption = ""  # The event at which the `await` being lowered goes on.
        self.addresses: dict[Instr, Variable] = {}  # In a debug build: those that take one.
        self._layout = layout
        self._hoisting = hoisting

    @abstractmethod
    def call(self, call: typed.Call) -> Value: ...

    @abstractmethod
    def update(self, assignment: typed.Assign, postfix: bool) -> Value: ...

    def arrive(self, name: str, register: int, at: Origin) -> Reg:
        reg = self.compute("operand", at, ir.MACHINE[register], into=self.code.new_reg(name))
        self.homes[reg] = ir.MACHINE[register]
        return reg

    def receive(self, variables: list[typed.Variable], at: Origin) -> None:
        regs = [self.arrive(each.name, each.register or 0, at) for each in variables]
        self.frame.values.update(zip(variables, regs, strict=True))
        self.companions.update(dict.fromkeys(regs, regs))

    def continuation(self, event: str, at: Origin, labelled: bool) -> Reg:
        """Label mode takes one instruction wherever the event lies, where `evi X2` may take two."""
        if labelled:
            return self.compute("label", at, detail=event)
        return self.compute("relabel", at, self.own_thread, detail=event)

    def variable(self, variable: typed.Variable) -> Value:
        if variable not in self.frame.values:
            if variable.register is not None:
                return self.built_ins.get(variable.register) or ir.MACHINE[variable.register]
            self.frame.values[variable] = self.code.new_reg(variable.name)
        return self.frame.values[variable]

    def register(self, variable: typed.Variable) -> Reg:
        reg = self.variable(variable)
        assert isinstance(reg, Reg), "only a parameter that is never assigned is a constant"
        return reg

    def values(self, expressions: Sequence[typed.Expression]) -> list[Value]:
        """Evaluated from left to right."""
        values, marks = [], []
        for expression in expressions:
            values.append(self.value(expression))
            marks.append(self.mark())
        if marks and marks[0][-1] != self.changes:
            for index in reversed(range(len(values))):
                values[index] = self.as_it_was(values[index], marks[index], expressions[index].at)
        return values

    def assign(self, target: Reg, expression: typed.Expression, at: Origin) -> None:
        value = self.value(expression, target)
        if value is not target:
            self.compute("copy", at, value, into=target)

    def value(self, expression: typed.Expression, into: Reg | None = None) -> Value:
        """`into` is where the caller will put the result, which may therefore be made there."""
        at = expression.at
        if isinstance(expression, typed.Read):  # The commonest come first: `match` is slower.
            return self.variable(expression.variable)
        if isinstance(expression, typed.Constant):
            return reals.bits_of(expression.value, expression.type)
        match expression:
            case typed.Operation():
                op, detail = expression.op, expression.detail
                args = self.values(expression.arguments)
                if op == "relabel" and args[0] is self.built_ins.get(ir.EVENT_WORD.number):
                    args = [self.own_thread]
                if expression.type is not NONE:
                    return self.compute(op, at, *args, detail=detail, into=into)
                self.add(Instr(op, (), tuple(args), at, detail))
                return 0
            case typed.Element():
                loaded = self.load(self.locate(expression), expression.type, at, into)
                self.step(expression)
                return loaded
            case typed.Previous():
                assert self.updated is not None
                if isinstance(self.updated, Reg):
                    return self.updated
                return self.load(self.updated, expression.type, at, into)
            case typed.Address():
                address = self.compute("add", at, *self._storage(expression), into=into)
                if self._layout.is_checked:
                    variable = self._layout.describe(expression.storage)
                    self.addresses[self.block.instrs[-1]] = variable
                return address
            case typed.Call():
                return self.call(expression)
            case typed.Update():
                return self.update(expression.assignment, expression.postfix)
            case typed.ThreadId():
                shifted = self.compute("sr", at, self.own_thread, THREAD_ID_BIT)
                return self.compute("and", at, shifted, 0xFF, into=into)
            case typed.Resumption():
                return self.continuation(self.resumption, at, labelled=False)
            case typed.NewWord():
                return self._new_word(expression, into)
            case typed.Choice(_, _, condition, chosen, otherwise):
                return self._choose(condition, chosen, otherwise)
            case typed.Compare(_, _, test, left, right) if not test.endswith("u"):
                return self.compute("compare", at, *self.values([left, right]), detail=test)
            case typed.Not():
                return self.compute("compare", at, self.value(expression.operand), 0, detail="eq")
        # Only branches can compare as unsigned, or skip an operand.
        assert isinstance(expression, typed.Compare | typed.Logical)
        yes, no = (typed.Constant(at, expression.type, bit) for bit in (1, 0))
        return self._choose(expression, yes, no)

    def _choose(self, condition: typed.Expression, *options: typed.Expression) -> Reg:
        result, arms, done = self.code.new_reg(), (Block(), Block()), Block()
        self.branch(condition, *arms)
        for arm, option in zip(arms, options, strict=True):
            self.start(arm)
            self.assign(result, option, option.at)
            self.jump(option.at, done)
        self.start(done)
        return result

    def branch(self, condition: typed.Expression, yes: Block, no: Block) -> None:
        at = condition.at
        match condition:
            case typed.Compare(_, _, test, left, right):
                self.end(Instr("branch", (), tuple(self.values([left, right])), at, test), yes, no)
            case typed.Logical(_, _, is_and, left, right):
                second = Block()
                self.branch(left, *((second, no) if is_and else (yes, second)))
                self.start(second)
                self.branch(right, yes, no)
            case typed.Not():
                self.branch(condition.operand, no, yes)
            case _:
                value = self.value(condition)
                if isinstance(value, int):
                    self.jump(at, yes if value else no)
                else:
                    self.end(Instr("branch", (), (value, 0), at, "ne"), yes, no)

    def _new_word(self, word: typed.NewWord, into: Reg | None) -> Reg:
        at, lane = word.at, self.value(word.lane)
        varying = isinstance(lane, Reg) and lane.general
        if varying and self.loop_depth and self._hoisting:
            # One instruction longer, but only the last of them has to stay in the loop.
            blank = self.compute("relabel", at, NEW_THREAD << THREAD_ID_BIT, detail=word.event)
            return self.compute("setfield", at, blank, lane, NETWORK_FIELD, into=into)
        unlabelled = self.compute("newword", at, lane, NEW_THREAD)
        return self.compute("relabel", at, unlabelled, detail=word.event, into=into)

    def _storage(self, address: typed.Address) -> tuple[Reg, int]:
        """A register, and the variable's offset from it."""
        at, layout = address.at, self._layout
        offset = layout.offsets[address.storage]
        if not address.storage.per_thread:
            return ir.BANK_BASE, offset
        block = layout.thread_block(self.own_thread, lambda op, *args: self.compute(op, at, *args))
        return block, layout.lane_bytes + offset

    def locate(self, element: typed.Element) -> Place:
        at, pointer, size = element.at, element.pointer, element.type.size
        if isinstance(pointer, typed.Address) and pointer.storage.length is None:
            block, offset = self._storage(pointer)
            return Place("", block, offset + element.offset, size)
        base, index = self.values([pointer, element.index])
        if isinstance(index, int):
            return Place("", base, signed(element.offset + index * element.stride), size)
        shift = exact_log2(element.stride)
        if size == 8 and shift is not None and shift in _INDEX_SHIFTS:
            base = self.compute("add", at, base, element.offset) if element.offset else base
            return Place("x", base, index, shift)
        scaled = self.compute("mul", at, index, element.stride) if element.stride > 1 else index
        return Place("", self.compute("add", at, base, scaled), element.offset, size)

    def load(self, place: Place, kind: Type, at: Origin, into: Reg | None) -> Reg:
        spare = 64 - 8 * kind.size if kind.kind is Kind.INTEGER and kind.signed else 0
        loaded = self.compute(f"load{place.suffix}", at, *place[1:], into=into)
        if not spare:
            return loaded
        return self.compute(
            "sar", at, self.compute("sl", at, loaded, spare, into=into), spare, into=into
        )

    def step(self, element: typed.Element) -> None:
        if element.step:
            assert isinstance(element.index, typed.Read)
            index = self.register(element.index.variable)
            self.note_update()
            self.compute("add", element.at, index, element.step, into=index)
