"""What is known at one point of the code: which register holds which value."""

from collections.abc import Hashable
from dataclasses import field

from updown.weave.constants import signed
from updown.weave.ir import Reg, Value
from updown.weave.origin import node

_LINEAR = frozenset({"add", "sub", "mul", "sl"})


@node
class Number:
    """A value. It is `root + delta` if it has a root, and else what `op` made of `args`."""

    op: str = ""
    args: "tuple[Number, ...]" = ()
    detail: str = ""
    constant: int | None = None
    root: "Number | None" = None
    delta: int = 0
    # In the order in which they got it; a dictionary, for its quick removal.
    holders: dict[Reg, None] = field(default_factory=dict)


class Values:
    """Equal computations get the same Number. Assignments can be undone, back to a mark."""

    def __init__(self) -> None:
        self._numbers: dict[Hashable, Number] = {}
        self._held: dict[Value, Number] = {}  # A constant always holds itself.
        self._undo: list[tuple[Reg, Number | None]] = []

    def of(self, value: Value) -> Number:
        return self._held.get(value) or self._first_sight(value)

    def of_each(self, values: tuple[Value, ...]) -> list[Number]:
        numbers = []
        for value in values:
            numbers.append(self._held.get(value) or self._first_sight(value))
        return numbers

    def _first_sight(self, value: Value) -> Number:
        if isinstance(value, int):
            self._held[value] = number = Number(constant=value)
        else:
            self.assign(value, number := Number())
        return number

    def computed(self, op: str, args: tuple[Number, ...], detail: str) -> Number:
        """Constants move outward, so that `p + (i + 1) * 8` is known to be 8 above `p + i * 8`."""
        if op in _LINEAR:
            a, b = args
            if op == "add" and b.constant is not None:
                return self._plus(a, b.constant)
            if op in ("add", "sub") and (a.root or b.root):
                delta = a.delta + b.delta if op == "add" else a.delta - b.delta
                return self._plus(self.computed(op, (a.root or a, b.root or b), ""), delta)
            if a.root and b.constant is not None and (op == "mul" or b.constant in range(64)):
                delta = a.delta * b.constant if op == "mul" else a.delta << b.constant
                return self._plus(self.computed(op, (a.root, b), ""), delta)
        key = (op, args, detail)
        return self._numbers.get(key) or self._add(key, Number(op, args, detail))

    def _plus(self, number: Number, constant: int) -> Number:
        root, delta = number.root or number, signed(number.delta + constant)
        if not delta:
            return root
        key = (root, delta)
        return self._numbers.get(key) or self._add(key, Number(root=root, delta=delta))

    def _add(self, key: Hashable, number: Number) -> Number:
        self._numbers[key] = number
        return number

    def assign(self, reg: Reg, number: Number | None) -> None:
        """None forgets what the register holds."""
        held = self._held
        old = held.get(reg)
        if old is not number:
            self._undo.append((reg, old))
            if old:
                del old.holders[reg], held[reg]
            if number:
                held[reg], number.holders[reg] = number, None

    def mark(self) -> int:
        return len(self._undo)

    def undo(self, mark: int) -> None:
        for reg, old in self._undo[mark:][::-1]:
            self.assign(reg, old)
        del self._undo[mark:]
