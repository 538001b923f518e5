"""Compiles a transducer to an automaton, and to the event that runs it on a `TformCursor`.

Copying is lazy. A run of copied bytes takes transitions without actions, at a cycle each, and the
transition that ends the run moves it with one block copy. A state is *copying* if such a run can
be open in it; in any other state the register that holds the run's start is -1.
"""

import functools
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from updown.errors import CompileError, InputError
from updown.isa import listing
from updown.isa.assembler import assemble
from updown.isa.disassembler import disassemble
from updown.isa.parser import SectionText
from updown.isa.states import StateType
from updown.lib.tform.transducer import COPY, Kept, Output, Rule, Transducer

_CURSOR, _INPUT, _TEXT, _OUT, _MARKS, _RUN, _KEPT, _SPARE = (f"X{n}" for n in range(16, 24))
# The fields of `TformCursor` in tform.udwh.
_FIELDS = ("state", "kept", "input", "length", "text", "written", "marks")
# A state's constant is its X6, with this bit set if it is copying.
_COPYING_BIT = 28


class Linkable(NamedTuple):
    sections: list[SectionText]
    macros: dict[str, int]


class _State(NamedTuple):
    """A state that others are `like` has a second form if only some of them are copying."""

    name: str
    copying: bool

    def __str__(self) -> str:
        return f"{'COPYING' if self.copying else 'PLAIN'}_{self.name}"


def compile_transducer(name: str, transducer: Transducer) -> Linkable:
    if not re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII):
        raise InputError(f"a transducer's name must be an identifier, not {name!r}")
    try:
        page, constants = _packed(transducer)
    except CompileError:
        raise CompileError(
            f"the transducer {name} does not fit in an automaton's 4,096 words;"
            " use fewer states, or share rules with like"
        ) from None
    event = [f"event {name}::run resumes {name}:", *_entry(transducer, constants)]
    macros = {f"{name}_{mark.upper()}": code for mark, code in transducer.marks.items()}
    macros |= {f"{name}_AT_{state.upper()}": value for state, value in constants.items()}
    return Linkable([replace(page, name=name, address=None), *_read(event)], macros)


def _read(lines: list[str]) -> list[SectionText]:
    return listing.read("\n".join(lines), "<transducer>")[0]


@functools.lru_cache(maxsize=32)
def _packed(transducer: Transducer) -> tuple[SectionText, dict[str, int]]:
    """The page as raw words, and the states' constants, which only packing decides."""
    writer = _PageWriter(transducer)
    program = assemble(_read(list(writer.lines())))
    bases = {name: base for base, name in program.automata[0].state_names.items()}
    constants = {}
    for state in writer.entered.values():
        kind, by_symbol, _ = writer.shape(state.name)
        taken = {symbol for rule in by_symbol for symbol in rule.symbols or ()}
        fallback = 0 if kind is StateType.BASIC else min(set(range(256)) - taken)
        constants[state.name] = (
            kind | bases[str(state)] << 4 | fallback << 16 | state.copying << _COPYING_BIT
        )
    return disassemble(program)[0], constants


def _is_lazy(rule: Rule, transducer: Transducer) -> bool:
    return rule.write == (COPY,) and rule.mark is None and transducer.input_bits == 8


class _PageWriter:
    def __init__(self, transducer: Transducer) -> None:
        self._transducer = transducer
        rules = [rule for rules in transducer.states.values() for rule in rules]
        copying = {rule.to for rule in rules if _is_lazy(rule, transducer)}
        self.entered = {name: _State(name, name in copying) for name in transducer.states}

    def lines(self) -> Iterator[str]:
        yield from ("automaton page:", "on end:", *_exit(self._transducer))
        if self._transducer.input_bits < 8:
            yield from ("on refill:", f"sri X5 {_SPARE} 3", f"movlsb {_SPARE}", "lastact")
        forms = list(self.entered.values())
        for state in forms:
            yield from self._state(state)
            deferral = self._transducer.deferral(state.name)
            if deferral and _State(deferral, state.copying) not in forms:
                forms.append(_State(deferral, state.copying))

    def shape(self, name: str) -> tuple[StateType, list[Rule], Rule | None]:
        """The state's type, its rules for listed symbols, and the rule for the rest."""
        rules = self._transducer.states[name]
        listed = [rule for rule in rules if rule.symbols]
        rest = next((rule for rule in rules if rule.symbols is None), None)
        if sum(len(rule.symbols or ()) for rule in listed) == 256:
            rest = max(listed, key=lambda rule: len(rule.symbols or ()))
            listed.remove(rest)
        if rest is None:
            return StateType.BASIC, listed, None
        return StateType.DEFAULT if rest.defers else StateType.MAJORITY, listed, rest

    def _state(self, state: _State) -> Iterator[str]:
        kind, listed, rest = self.shape(state.name)
        yield f"state {state} {kind.name.lower()}:"
        for rule in listed:
            symbols = ", ".join(map(str, sorted(rule.symbols or ())))
            yield from self._transition(f"on {symbols}", state, rule)
        if rest and rest.defers:
            yield f"otherwise -> {_State(rest.to, state.copying)}"
        elif rest:
            yield from self._transition("otherwise", state, rest)

    def _transition(self, heading: str, state: _State, rule: Rule) -> Iterator[str]:
        actions = list(self._actions(state, rule))
        yield f"{heading} -> {self.entered[rule.to]}{':' if actions else ''}"
        if actions:
            yield from actions
            if (kind := self.shape(rule.to)[0]) is not StateType.BASIC:
                yield f"ssprop {kind.name.lower()}"
            yield "lastact"

    def _actions(self, state: _State, rule: Rule) -> Iterator[str]:
        if rule.keep:
            bits, plus = rule.keep
            yield f"sl{'sub' if plus < 0 else 'add'}ii {_KEPT} {_KEPT} {bits} {abs(plus)}"
            yield from (self._load_symbol(), f"add {_KEPT} {_SPARE} {_KEPT}")
        if _is_lazy(rule, self._transducer):
            if not state.copying:
                yield f"addi X5 {_RUN} 0"
            return
        if state.copying:
            yield from _end_run()
        if self.entered[rule.to].copying:
            yield f"addi X5 {_RUN} 1"
        elif state.copying:
            yield f"movir {_RUN} -1"
        for output in rule.write:
            yield from self._write(output)
        if rule.mark:
            yield from _mark(self._transducer.marks[rule.mark], "X5")

    def _load_symbol(self) -> str:
        narrow = self._transducer.input_bits < 8
        return f"movsbr {_SPARE}" if narrow else f"movlr 0(X5) {_SPARE} 0 1"

    def _write(self, output: Output) -> Iterator[str]:
        if isinstance(output, int):
            if (bits := self._transducer.output_bits) == 8:
                yield f"movil1 {_OUT} {output}"
            else:
                yield from (f"movbil {_OUT} {bits} {output}", f"addi {_OUT} {_OUT} {bits}")
            return
        if isinstance(output, Kept):
            mask = 2**output.bits - 1
            if output.low < 16:
                yield f"srandii {_KEPT} {_SPARE} {output.low} {mask}"
            else:
                yield from (f"sri {_KEPT} {_SPARE} {output.low}", f"andi {_SPARE} {_SPARE} {mask}")
            if output.plus:
                yield f"addi {_SPARE} {_SPARE} {output.plus}"
        else:
            yield self._load_symbol()
        yield f"movrl {_SPARE} 0({_OUT}) 1 1"


def _end_run() -> Iterator[str]:
    yield from (f"sub X5 {_RUN} {_SPARE}", f"bcpyll {_RUN} {_OUT} {_SPARE}")


def _mark(code: int, place: str) -> Iterator[str]:
    for position, start in ((_OUT, _TEXT), (place, _INPUT)):
        yield from (f"sub {position} {start} {_SPARE}", f"movrl {_SPARE} 0({_MARKS}) 1 2")
    yield f"movil2 {_MARKS} {code}"


def _load(field: str, register: str) -> str:
    return f"movlr {8 * _FIELDS.index(field)}({_CURSOR}) {register} 0 8"


def _store(register: str, field: str) -> str:
    return f"movrl {register} {8 * _FIELDS.index(field)}({_CURSOR}) 0 8"


def _constant(register: str, value: int) -> Iterator[str]:
    yield from (
        f"movir {register} {value >> 12}",
        f"slorii {register} {register} 12 {value & 4095}",
    )


def _entry(transducer: Transducer, constants: dict[str, int]) -> Iterator[str]:
    yield f"addi X8 {_CURSOR} 0"
    loaded = {"kept": _KEPT, "input": _INPUT, "text": _TEXT, "written": _OUT, "marks": _MARKS}
    yield from (_load(field, register) for field, register in loaded.items())
    if transducer.output_bits < 8:
        yield f"sli {_TEXT} {_TEXT} 3"
    yield from (f"add {_TEXT} {_OUT} {_OUT}", _load("state", _RUN), _load("length", _SPARE))
    yield f"blti {_SPARE} 0 ended"
    yield from _start_stream(transducer.input_bits)
    yield from (f"sri {_RUN} {_SPARE} {_COPYING_BIT}", f"sli {_SPARE} X24 {_COPYING_BIT}")
    yield from (f"sub {_RUN} X24 X6", f"addi X5 {_RUN} 0", f"bnei {_SPARE} 0 enter")
    yield from (f"movir {_RUN} -1", "enter: lastact", "ended:")
    for state, mark in transducer.at_end.items():
        yield from (*_constant(_SPARE, constants[state]), f"beq {_SPARE} {_RUN} mark_{mark}")
    for mark in dict.fromkeys(transducer.at_end.values()):
        yield from ("jmp answer", f"mark_{mark}:", *_mark(transducer.marks[mark], _INPUT))
    yield from ("answer:", *_answer(transducer))


def _start_stream(bits: int) -> Iterator[str]:
    """Sets X4 and X5, given the input's length in the spare register."""
    yield f"sub {_INPUT} X7 X24"
    if bits < 8:
        yield from (f"sri {_INPUT} X25 6", "sli X25 X25 6", "movlsb X25")
        yield from (f"sli {_INPUT} {_INPUT} 3", "sli X24 X24 3")
    control = 0x11 if bits == 8 else 0x100 | 0x11 * bits  # Buffer mode, width and advance.
    yield from (f"add X24 {_SPARE} X24", f"movir X25 {control}", "slori X25 X24 32")
    yield from ("movrr X24 X4", f"movrr {_INPUT} X5")


def _exit(transducer: Transducer) -> Iterator[str]:
    # X6 holds a stray V in a basic state.
    yield from ("addi X6 X24 0", "andi X6 X25 15", f"bnei X25 {StateType.BASIC.value} has_v")
    yield from ("andi X24 X24 65535", f"has_v: blti {_RUN} 0 copied", *_end_run())
    yield from ("movir X25 1", f"slori X25 X24 {_COPYING_BIT}", "copied:")
    yield from (_store("X24", "state"), _store(_KEPT, "kept"), f"sub {_OUT} {_TEXT} {_SPARE}")
    yield from (_store(_SPARE, "written"), *_answer(transducer))


def _answer(transducer: Transducer) -> Iterator[str]:
    yield _store(_MARKS, "marks")
    yield from (f"movir X24 {transducer.input_bits}", f"movir X25 {transducer.output_bits}")
    yield from (f"sendr_reply X24 X25 {_SPARE}", "yieldt")
