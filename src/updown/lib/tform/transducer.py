"""Describes a transducer, and refuses a description that has no meaning."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from updown.errors import InputError

_WIDTHS = {"input_bits": (1, 2, 4, 8), "output_bits": tuple(range(1, 9))}
_NAME = re.compile(r"[a-z][a-z0-9_]*")


class Copy(Enum):
    COPY = "the symbol that was read"


COPY = Copy.COPY


class Kept(NamedTuple):
    """Writes `plus` and the `bits` bits of the kept number from bit `low` up, added as one byte."""

    low: int
    """The lowest bit that is taken."""
    bits: int
    """How many bits are taken."""
    plus: int = 0
    """What is added to them."""


Output = int | Copy | Kept
Writing = Copy | Kept | Iterable[Output]


@dataclass(frozen=True)
class Rule:
    symbols: tuple[int, ...] | None  # None stands for all that no other rule has.
    to: str
    write: tuple[Output, ...] = ()
    mark: str | None = None
    keep: tuple[int, int] | None = None
    defers: bool = False  # The state `to` has the rules for these symbols.


def on(
    symbols: Iterable[int],
    to: str,
    *,
    write: Writing = (),
    mark: str | None = None,
    keep: tuple[int, int] | None = None,
) -> Rule:
    """On any of `symbols`, keep, write and mark in that order, and go to the state `to`.

    `keep=(bits, plus)` shifts the kept number left by `bits`, and adds the symbol and `plus`.
    """
    if isinstance(symbols, str) or not isinstance(symbols, Iterable):
        raise InputError(f"symbols are bytes or a list of numbers, such as b'ab', not {symbols!r}")
    return Rule(tuple(dict.fromkeys(symbols)), to, _outputs(write), mark, keep)


def otherwise(
    to: str, *, write: Writing = (), mark: str | None = None, keep: tuple[int, int] | None = None
) -> Rule:
    """Like `on`, for every symbol that the state's other rules leave."""
    return Rule(None, to, _outputs(write), mark, keep)


def like(state: str) -> Rule:
    """Treat every symbol that the state's other rules leave as `state` treats it."""
    return Rule(None, state, defers=True)


def _outputs(write: Writing) -> tuple[Output, ...]:
    if isinstance(write, Copy | Kept):
        return (write,)
    if isinstance(write, str) or not isinstance(write, Iterable):
        raise InputError(f"write takes bytes, COPY, a Kept or a list of them, not {write!r}")
    return tuple(write)


class Transducer:
    """The rules of each state. `at_end` gives the mark that a state makes when the input ends."""

    def __init__(
        self,
        states: Mapping[str, Sequence[Rule]],
        *,
        at_end: Mapping[str, str] | None = None,
        input_bits: int = 8,
        output_bits: int = 8,
    ) -> None:
        self.states = {name: tuple(rules) for name, rules in states.items()}
        self.at_end = dict(at_end or {})
        self.input_bits, self.output_bits = input_bits, output_bits
        self._check()
        marks = [rule.mark for rules in self.states.values() for rule in rules]
        named = dict.fromkeys(filter(None, [*marks, *self.at_end.values()]))
        self.marks = {mark: code for code, mark in enumerate(named, 1)}

    def __repr__(self) -> str:
        return f"<Transducer of {len(self.states)} states>"

    def deferral(self, state: str) -> str | None:
        return next((rule.to for rule in self.states[state] if rule.defers), None)

    def _check(self) -> None:
        for option, widths in _WIDTHS.items():
            if getattr(self, option) not in widths:
                listed = ", ".join(map(str, widths))
                raise InputError(f"{option} is one of {listed}, not {getattr(self, option)!r}")
        if not self.states:
            raise InputError("a transducer needs a state")
        for state, mark in self.at_end.items():
            if state not in self.states:
                raise InputError(f"at_end names the state {state!r}, which is not defined")
            _check_mark(mark)
        for state, rules in self.states.items():
            _check_name("state", state)
            try:
                for rule in rules:
                    self._check_rule(rule)
                self._check_coverage(rules)
            except InputError as problem:
                raise InputError(f"in the state {state!r}: {problem}") from None
        for state in self.states:
            self._check_deferrals(state)

    def _check_rule(self, rule: Rule) -> None:
        if not isinstance(rule, Rule):
            raise InputError(f"a rule is made by on, otherwise or like, not {rule!r}")
        if rule.to not in self.states:
            raise InputError(f"the state {rule.to!r} is not defined")
        if rule.mark is not None:
            _check_mark(rule.mark)
        for symbol in rule.symbols or ():
            _check_range("a symbol", symbol, 0, 2**self.input_bits - 1)
        if rule.keep is not None:
            if not isinstance(rule.keep, tuple) or len(rule.keep) != 2:
                raise InputError(f"keep is a pair (bits, plus), not {rule.keep!r}")
            _check_range("the bits of keep", rule.keep[0], 0, 15)
            _check_range("what keep adds", rule.keep[1], -4095, 4095)
        for output in rule.write:
            self._check_output(output)

    def _check_output(self, output: Output) -> None:
        if not isinstance(output, Copy | Kept):
            _check_range("a written symbol", output, 0, 2**self.output_bits - 1)
        elif self.output_bits != 8:
            raise InputError("COPY and Kept write bytes, so they need output_bits=8")
        elif isinstance(output, Kept):
            _check_range("the low bit of a Kept", output.low, 0, 63)
            _check_range("the bits of a Kept", output.bits, 1, 8)
            _check_range("what a Kept adds", output.plus, 0, 255)

    def _check_coverage(self, rules: Sequence[Rule]) -> None:
        left = set(range(2**self.input_bits))
        for symbol in (symbol for rule in rules for symbol in rule.symbols or ()):
            if symbol not in left:
                raise InputError(f"the symbol {self._show(symbol)} has two rules")
            left.remove(symbol)
        catching = sum(rule.symbols is None for rule in rules)
        if catching > 1:
            raise InputError("only one rule can be an otherwise or a like")
        if left and not catching:
            raise InputError(f"the symbol {self._show(min(left))} has no rule; add an otherwise")

    def _check_deferrals(self, state: str) -> None:
        chain = [state]
        while following := self.deferral(chain[-1]):
            if following in chain:
                circle = " like ".join([*chain, following])
                raise InputError(f"the states are like each other in a circle: {circle}")
            chain.append(following)

    def _show(self, symbol: int) -> str:
        return f"{symbol} ({bytes([symbol])!r})" if self.input_bits == 8 else str(symbol)


def _check_name(kind: str, name: object) -> None:
    if not isinstance(name, str) or not _NAME.fullmatch(name):
        raise InputError(f"the name of a {kind} has lower-case letters, digits and _, not {name!r}")


def _check_mark(name: str) -> None:
    _check_name("mark", name)
    if name.startswith("at_"):
        raise InputError(f"the mark {name!r} starts with at_, as only the constants of states do")


def _check_range(what: str, value: object, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise InputError(f"{what} is a whole number from {least} to {most}, not {value!r}")
