"""Value numbering: propagates constants and copies, and reuses what has been computed or loaded.

The walk goes down the dominator tree, and at a join forgets the registers for which SSA form
would have a phi. An argument is only ever replaced by a register that holds its value there.
"""

from collections import Counter
from enum import Enum, auto
from itertools import islice
from typing import NamedTuple

from updown.weave import flow, ir
from updown.weave.constants import signed
from updown.weave.immediates import OFFSET, SIGNED_16
from updown.weave.ir import Block, Code, Instr, Reg, Value
from updown.weave.optimise import folding
from updown.weave.optimise.values import Number, Values

# Of each kind, so that a long event does not make every step slow.
_REMEMBERED = 32


class Reach(Enum):
    """How much longer a general register may be kept live, so that its value can be reused."""

    NOWHERE = auto()
    BLOCK = auto()
    EVENT = auto()


class _Cell(NamedTuple):
    """Scratchpad bytes, counted from a value."""

    base: Number
    offset: int
    size: int


class _Visit(NamedTuple):
    """A block, with what is known on the way from its dominator."""

    block: Block
    mark: int
    outcomes: dict[tuple[str, Number, Number], bool]


def number_values(code: Code, *, fold: bool, reach: Reach) -> bool:
    """Return whether a branch was decided, which leaves the graph in need of tidying.

    Without `fold` every instruction keeps a form that the machine has, so the pass can follow
    selection.
    """
    return _Numbering(code, fold, reach).run()


def _changed_at_joins(code: Code, graph: flow.Graph) -> dict[Block, set[Reg]]:
    counts = Counter(
        [reg for block in code.blocks for instr in block.instrs for reg in instr.dests]
    )
    frontiers = graph.frontiers()
    changed: dict[Block, set[Reg]] = {block: set() for block in graph.order}
    pending = [
        (block, {r for instr in block.instrs for r in instr.changes() if counts[r] > 1 or r.fixed})
        for block in graph.order
        if frontiers[block]
    ]
    while pending:
        block, regs = pending.pop()
        for join in frontiers[block]:
            if new := regs - changed[join]:
                changed[join] |= new
                pending.append((join, new))
    return changed


class _Numbering:
    def __init__(self, code: Code, fold: bool, reach: Reach) -> None:
        self._graph = flow.Graph(code)
        self._changed = _changed_at_joins(code, self._graph)
        self._fold = fold
        self._reach = reach
        self._anywhere = reach is Reach.EVENT
        self._liveness = flow.live_in(code) if reach is Reach.BLOCK else {}
        self._nearby: set[Reg] = set()
        self._values = Values()
        self._memory: dict[_Cell, Number] = {}
        self._memory_after: dict[Block, dict[_Cell, Number]] = {}
        self._decided = False

    def run(self) -> bool:
        stack = [_Visit(self._graph.order[0], 0, {})]
        while stack:
            visit = stack.pop()
            block = visit.block
            self._values.undo(visit.mark)
            for reg in flow.by_number(self._changed[block]):
                self._values.assign(reg, None)
            self._memory = self._memory_before(block)
            self._rewrite_block(block)
            self._memory_after[block] = self._memory
            if self._fold and block.instrs[-1].op == "branch":
                self._decide(visit)
            stack += [self._next(visit, child) for child in self._graph.dominated[block][::-1]]
        return self._decided

    def _memory_before(self, block: Block) -> dict[_Cell, Number]:
        """What all ways in agree on. Other lanes write too, so none crosses a loop's boundary."""
        innermost, known = self._graph.innermost, None
        for source in self._graph.predecessors[block]:
            cells = self._memory_after.get(source)
            if not cells or innermost.get(source) is not innermost.get(block):
                return {}
            if known is None:
                known = dict(cells)
            else:
                known = {cell: value for cell, value in known.items() if cells.get(cell) is value}
        return known or {}

    def _next(self, visit: _Visit, child: Block) -> _Visit:
        block, graph, outcomes = visit.block, self._graph, visit.outcomes
        end = block.instrs[-1]
        if self._fold and end.op == "branch" and graph.predecessors[child] == [block]:
            a, b = map(self._values.of, end.args)
            taken = child is block.targets[0]
            if len(outcomes) > _REMEMBERED:
                outcomes = dict(list(outcomes.items())[-_REMEMBERED:])
            learnt = {(end.detail, a, b): taken, (ir.NEGATED[end.detail], a, b): not taken}
            outcomes = outcomes | learnt
        return _Visit(child, self._values.mark(), outcomes)

    def _holder(self, number: Number, general: bool = False) -> Reg | None:
        """A register with that value. A read-only one is best, as it costs nothing to keep."""
        for reg in islice(number.holders, _REMEMBERED):
            if not reg.general:
                if not general:
                    return reg
            elif self._anywhere or reg in self._nearby:
                return reg
        return None

    def _available(self, number: Number) -> Value | None:
        return (
            number.constant if self._fold and number.constant is not None else self._holder(number)
        )

    def _improve_arguments(self, instr: Instr) -> list[Number]:
        """Put each in its cheapest form, and return their values."""
        numbers = self._values.of_each(instr.args)
        for number in numbers:
            if len(number.holders) + (number.constant is not None) > 1:  # It has several forms.
                instr.args = tuple(map(self._best, instr.args, numbers))
                break
        return numbers

    def _best(self, value: Value, number: Number) -> Value:
        best = None if isinstance(value, int) else self._available(number)
        return value if best is None else best

    def _rewrite_block(self, block: Block) -> None:
        self._nearby = self._liveness.get(block, set())
        kept, local = [], self._reach is Reach.BLOCK
        for instr in block.instrs:
            if self._rewrite(instr):
                kept.append(instr)
                if local:
                    self._nearby.update(instr.dests)
        block.instrs = kept

    def _rewrite(self, instr: Instr) -> bool:
        """Improve the instruction and note what it does. Return whether it is still needed."""
        op, written = instr.op, instr.args
        numbers = self._improve_arguments(instr) if written else []
        if op == "copy":
            return self._define(instr, numbers[0])
        if op in ir.PURE:
            return self._define(instr, self._pure(instr, numbers))
        if op in ("load", "loadx"):
            cell = self._access(instr, 0)
            number = self._memory.get(cell) or Number()
            self._remember(cell, number)
            return self._define(instr, number)
        if op in ("store", "storex"):
            self._store(instr, written[1])
        elif op == "copyops":
            instr.args = (self._general(written[0]), instr.args[1])
        if op in ("asm", "copyops") or op in ir.AWAITS:
            self._memory = {}
        for reg in instr.changes():
            self._values.assign(reg, Number())
        return True

    def _define(self, instr: Instr, number: Number) -> bool:
        (dest,) = instr.dests
        if dest in number.holders:
            return False
        seen = number.holders or number.constant is not None
        if seen and instr.op != "copy" and (known := self._available(number)) is not None:
            instr.op, instr.args, instr.detail = "copy", (known,), ""
        self._values.assign(dest, number)
        return True

    def _pure(self, instr: Instr, args: list[Number]) -> Number:
        values = self._values
        if self._fold:
            before = instr.args
            if instr.op == "compare":
                self._test_directly(instr)
            folding.fold(instr)
            if instr.args != before:
                args = values.of_each(instr.args)
            if instr.op == "copy":
                return args[0]
        number = values.computed(instr.op, tuple(args), instr.detail)
        near = self._fold and number.root and number.delta in SIGNED_16
        if near and number.root and (root := self._holder(number.root)):
            instr.op, instr.args = "add", (root, number.delta)
        return number

    def _general(self, value: Value) -> Value:
        """For the address of a store, which the machine wants in a general register."""
        if isinstance(value, int):
            return value
        return self._holder(self._values.of(value), general=True) or value

    def _access(self, instr: Instr, first: int) -> _Cell:
        """Fold what is constant in the address, which starts at that argument, into the offset."""
        base, displacement, width = instr.args[first:]
        assert isinstance(width, int)
        if instr.op.endswith("x"):
            if not (self._fold and isinstance(displacement, int)):
                parts = tuple([self._values.of(value) for value in instr.args[first:]])
                return _Cell(self._values.computed("index", parts, ""), 0, 8)
            instr.op, displacement, width = instr.op[:-1], signed(displacement << width), 8
        assert isinstance(displacement, int)
        number = self._values.of(base)
        root, offset = number.root or number, number.delta + displacement
        if offset in OFFSET and (holder := self._holder(root, general=first > 0)):
            base, displacement = holder, offset
        instr.args = (*instr.args[:first], base, displacement, width)
        return _Cell(root, offset, width)

    def _store(self, instr: Instr, written_base: Value) -> None:
        if instr.op == "store":
            instr.args = (instr.args[0], self._general(written_base), *instr.args[2:])
        cell = self._access(instr, 1)
        self._memory = {
            other: number
            for other, number in self._memory.items()
            if other.base is cell.base and not -cell.size < cell.offset - other.offset < other.size
        }
        if cell.size == 8:
            self._remember(cell, self._values.of(instr.args[0]))

    def _remember(self, cell: _Cell, number: Number) -> None:
        self._memory[cell] = number
        if len(self._memory) > _REMEMBERED:
            del self._memory[next(iter(self._memory))]

    def _test_directly(self, instr: Instr) -> None:
        """Turn a test of a comparison's result into that comparison."""
        if instr.detail not in ("eq", "ne"):
            return
        tested = self._values.of(instr.args[0])
        if instr.args[1] == 0 and tested.op == "compare":
            a, b = map(self._available, tested.args)
            if a is not None and b is not None:
                instr.args = (a, b)
                instr.detail = tested.detail if instr.detail == "ne" else ir.NEGATED[tested.detail]

    def _decide(self, visit: _Visit) -> None:
        block = visit.block
        branch = block.instrs[-1]
        folding.put_constant_last(branch)
        self._test_directly(branch)
        a, b = map(self._values.of, branch.args)
        taken = visit.outcomes.get((branch.detail, a, b))
        if a is b:
            taken = folding.holds(branch.detail, 0, 0)
        elif a.constant is not None and b.constant is not None:
            taken = folding.holds(branch.detail, a.constant, b.constant)
        if taken is not None:
            block.instrs[-1] = Instr("jump", (), (), branch.at)
            block.targets = [block.targets[not taken]]
            self._decided = True
