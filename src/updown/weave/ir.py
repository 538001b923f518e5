"""The intermediate form: a flow graph of three-address instructions on unlimited registers.

A register may be assigned many times, and an argument is a register or a signed 64-bit constant.
Most operations are named after the machine's. The others:

    d = undef                    d holds nothing worth keeping
    d = compare a, b             0 or 1; the condition, always signed, is in `detail`
    d = load p, offset, size     store v, p, offset, size
    d = loadx p, i, shift        storex v, p, i, shift       the word at p + (i << shift)
    d = newword lane, 255        an event word for a new thread, with any label
    d = relabel w                w with the label of the event in `detail`
    d = label                    that label in the low bits, and anything above
    d = setfield w, value, sel   w with one field replaced
    copyops p, count             store a run of operands, from the register in `detail`
    asm                          `detail` is the text, in which {k} is (pinned + dests)[k]
    d = operand X                d names a register of the message; only during lowering
    restore v                    make v the continuation, X1, again
    d = expect                   fault unless this event is the awaited one; d is scratch

A block ends in `jump`, `yield`, `yieldt`, `stop` (its asm has ended the event), `trap`, or a
`branch` or `asm` that goes to the first of two targets if its condition holds. Or it ends in
`await k` (`await.dram k` for DRAM), and goes on in its target when the continuation k is answered,
as the event in `detail`.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import field
from functools import lru_cache
from itertools import chain

from updown.isa import registers
from updown.weave.origin import Origin, node


@node
class Reg:
    """A `fixed` one is the machine's. A `general` one is, or will be, one of X16 to X31."""

    number: int
    name: str = ""
    general: bool = True
    fixed: bool = False

    def __str__(self) -> str:
        return f"X{self.number}" if self.fixed else f"{self.name}%{self.number}"


Value = Reg | int

# Events share their registers, so that `sharing` can compare instructions as plain tuples.
_shared_reg = lru_cache(maxsize=1 << 14)(Reg)

MACHINE = tuple(Reg(n, "", n >= registers.FIRST_GENERAL, True) for n in range(registers.COUNT))
GENERAL = MACHINE[registers.FIRST_GENERAL :]
EVENT_WORD = MACHINE[registers.EVENT_WORD]
BANK_BASE = MACHINE[registers.BANK_BASE]
CONTINUATION = MACHINE[registers.CONTINUATION]
# X2 again, for uses that ignore its label. Unlike EVENT_WORD it is the same after an `await`.
OWN_THREAD = Reg(registers.EVENT_WORD, general=False, fixed=True)
# Reading one of these faults if the message was shorter.
OPERANDS = frozenset(MACHINE[number] for number in registers.OPERANDS)
_MESSAGE = (EVENT_WORD, *(MACHINE[n] for n in (*registers.OPERANDS, registers.NINTH_OPERAND)))
# The registers that the answer to each kind of `await` overwrites.
AWAITS = {"await": (*_MESSAGE, CONTINUATION), "await.dram": _MESSAGE}

BINARY = frozenset({"add", "sub", "mul", "div", "mod", "and", "or", "xor", "sl", "sr", "sar"})
COMMUTATIVE = frozenset({"add", "mul", "and", "or", "xor"})
SHIFT_THEN_CONSTANT = frozenset(
    f"s{side}{op}ii" for side in "lr" for op in ("add", "sub", "or", "and")
)
_REALS = ("64", "32", "b16")
REAL_BINARY = frozenset(f"f{op}.{n}" for op in ("add", "sub", "mul", "div") for n in _REALS)
REAL_UNARY = frozenset(
    [f"f{op}.{n}" for op in ("sqrt", "exp") for n in _REALS]
    + [f"fcnvt.{a}.{b}" for a in _REALS for b in _REALS if a != b]
    + ["fcnvt.i64.64", "fcnvt.64.i64"]
)
# The machine computes these in place, in the register of their last argument.
ACCUMULATING = frozenset({"hash", "slori", "srori", "fmadd.32", "fmadd.64"})
# The result depends on the arguments alone.
PURE = frozenset(
    {"copy", "compare", "newword", "relabel", "label", "setfield"}
    | (BINARY | SHIFT_THEN_CONSTANT | REAL_BINARY | REAL_UNARY | ACCUMULATING)
)
_REMOVABLE = PURE | {"undef", "load", "loadx", "hashl"}
TARGET_COUNTS = {"jump": 1, "branch": 2, "asm": 2, "yield": 0, "yieldt": 0, "stop": 0}
TARGET_COUNTS |= {"trap": 0, **dict.fromkeys(AWAITS, 1)}


def _pairs(*pairs: str) -> dict[str, str]:
    table = dict(pair.split() for pair in pairs)
    return table | {b: a for a, b in table.items()}


NEGATED = _pairs("eq ne", "lt ge", "gt le", "ltu geu", "gtu leu")
SWAPPED = _pairs("eq eq", "ne ne", "lt gt", "le ge", "ltu gtu", "leu geu")


@node
class Instr:
    """`pinned` registers are read where they are: no pass may put an equal value in their place."""

    op: str
    dests: tuple[Reg, ...]
    args: tuple[Value, ...]
    at: Origin
    detail: str = ""
    pinned: tuple[Reg, ...] = ()

    def uses(self) -> list[Reg]:
        """The general registers that it reads."""
        # This is called very often, and the loop is twice as fast as a comprehension.
        regs = []
        for value in self.args + self.pinned:
            if type(value) is Reg and value.general:
                regs.append(value)
        return regs

    def step_back(self, live: set[Reg]) -> None:
        """Turn the registers that are live after it into those that are live before it."""
        for reg in self.dests:
            live.discard(reg)
        for value in self.args + self.pinned:
            if type(value) is Reg and value.general:
                live.add(value)

    def changes(self) -> tuple[Reg, ...]:
        """The registers that may hold other values afterwards."""
        return AWAITS.get(self.op) or self.dests

    @property
    def removable(self) -> bool:
        """Whether it does nothing but set its result."""
        if self.op in ("div", "mod"):
            return isinstance(self.args[1], int) and self.args[1] not in (0, -1)
        return self.op in _REMOVABLE

    def copy(self) -> "Instr":
        return Instr(self.op, self.dests, self.args, self.at, self.detail, self.pinned)

    def rename_uses(self, names: Mapping[Reg, Reg]) -> None:
        self.args = tuple(map(names.get, self.args, self.args))  # type: ignore[arg-type]
        if self.pinned:
            self.pinned = tuple(map(names.get, self.pinned, self.pinned))

    def __str__(self) -> str:
        parts = [
            f"{', '.join(map(str, self.dests))} =" if self.dests else "",
            self.op,
            repr(self.detail) if self.detail else "",
            ", ".join(map(str, self.args)),
            f"[{' '.join(map(str, self.pinned))}]" if self.pinned else "",
        ]
        return " ".join(filter(None, parts))


@node
class Block:
    """The last of `instrs` ends the block, and chooses among `targets`."""

    instrs: list[Instr] = field(default_factory=list)
    targets: "list[Block]" = field(default_factory=list)


@node
class Code:
    """One event. Its blocks are in the order of the output; the first is the entry.

    `resumptions` has the event at which each `await` goes on, and `slots` counts spilled words.
    """

    name: str
    at: Origin
    thread_variables: dict[Reg, str]
    blocks: list[Block] = field(default_factory=list)
    next_number: int = registers.COUNT
    resumptions: dict[str, Origin] = field(default_factory=dict)
    slots: int = 0

    def new_reg(self, name: str = "") -> Reg:
        self.next_number += 1
        return _shared_reg(self.next_number - 1, name)

    def instrs(self) -> Iterator[Instr]:
        return chain.from_iterable([block.instrs for block in self.blocks])

    def mentions(self) -> Counter[Value]:
        """How often each register is read or written."""
        return Counter(chain.from_iterable([i.dests + i.args + i.pinned for i in self.instrs()]))

    def rename(self, names: Mapping[Reg, Reg]) -> None:
        renamed = names.keys()
        for instr in self.instrs():
            if not renamed.isdisjoint(instr.args + instr.pinned):
                instr.rename_uses(names)
            if not renamed.isdisjoint(instr.dests):
                instr.dests = tuple(map(names.get, instr.dests, instr.dests))

    def __str__(self) -> str:
        labels = {block: f"B{index}" for index, block in enumerate(self.blocks)}
        lines = [f"event {self.name}:"]
        for block in self.blocks:
            lines += [f"  {labels[block]}:", *(f"    {instr}" for instr in block.instrs)]
            if block.targets:
                lines[-1] += " -> " + ", ".join(labels[target] for target in block.targets)
        return "\n".join(lines) + "\n"
