"""Assembles automata: reads their states and transitions, and has them packed into pages."""

import re
from dataclasses import replace

from updown.isa import states
from updown.isa.blocks import Block, Resolver
from updown.isa.packing import Page, State, Transition
from updown.isa.parser import AutomatonText, EventText, Line
from updown.isa.program import CODE_BYTES, PAGE_BYTES, WORD_BYTES, Automaton, Instruction
from updown.isa.source import Position
from updown.isa.states import StateType

_STATE = re.compile(r"state\s+(?P<name>\w+)\s+(?P<type>\w+):")
_BLOCK = re.compile(r"on\s+(?P<which>end|refill):")
_SYMBOLS = r"(?:[0-9]{1,3}(?:-[0-9]{1,3})?[\s,]+)+"
_TRANSITION = re.compile(
    rf"(?:on\s+(?P<symbols>{_SYMBOLS})|(?P<word>otherwise|always)\s+)->\s+(?P<target>\w+)"
    r"(?:\s+back\s+(?P<back>[0-7]))?(?P<actions>:)?"
)
_HEADINGS = ("state", "on", "otherwise", "always")
_WITH_FALLBACK = states.WITH_MAJORITY | states.WITH_DEFAULT


class _Source:
    """One automaton as written. Lines before any heading are raw words, from the page's start."""

    def __init__(self, text: AutomatonText, address: int) -> None:
        self.text, self.address = text, address
        self.states: list[State] = []
        self.blocks: dict[int, list[Line]] = {states.END_BLOCK: []}
        body: list[Line] | None = self.blocks[states.END_BLOCK]
        for line in text.lines:
            if line.text.split()[0] in _HEADINGS:
                body = self._read_heading(line)
            elif body is None:
                raise line.position.error("actions follow a transition that ends with ':'")
            else:
                body.append(line)

    def _read_heading(self, line: Line) -> list[Line] | None:
        """Returns the list that takes the lines after it, if it may have any."""
        if found := _BLOCK.fullmatch(line.text):
            start = states.END_BLOCK if found["which"] == "end" else states.REFILL_BLOCK
            if self.blocks.setdefault(start, []):
                raise line.position.error(f"the automaton has its {found['which']} block already")
            return self.blocks[start]
        if found := _STATE.fullmatch(line.text):
            self.states.append(
                State(found["name"], _state_type(found["type"], line), line.position)
            )
            return None
        found = _TRANSITION.fullmatch(line.text)
        if not found or not self.states:
            raise line.position.error(
                "expected 'state NAME TYPE:' and then its transitions, such as 'on 48-57 -> NAME'"
            )
        back = int(found["back"]) if found["back"] else None
        transition = Transition(found["target"], back, line.position)
        _add_transition(self.states[-1], transition, found["word"] or "on", found["symbols"] or "")
        return transition.lines if found["actions"] else None


def _state_type(word: str, line: Line) -> StateType:
    try:
        return StateType.named("" if word.lower() == "event" else word)
    except ValueError as problem:
        raise line.position.error(str(problem)) from None


def _add_transition(state: State, transition: Transition, word: str, symbols: str) -> None:
    allowed = ["on", "otherwise"] if state.type in _WITH_FALLBACK else ["on"]
    allowed = ["always"] if state.type in states.UNCONDITIONAL else allowed
    if word not in allowed:
        raise transition.position.error(
            f"a {state.type.name.lower()} state takes only {' and '.join(map(repr, allowed))}"
        )
    if word != "on":
        if state.other:
            raise transition.position.error(f"the state has its '{word}' transition already")
        state.other = transition
    for low, high in re.findall(r"([0-9]+)(?:-([0-9]+))?", symbols):
        chosen = range(int(low), int(high or low) + 1)
        if not chosen or chosen[-1] > 255 or state.by_symbol.keys() & set(chosen):
            raise transition.position.error("a state's symbols are distinct, and from 0 to 255")
        state.by_symbol |= dict.fromkeys(chosen, transition)


class Automata:
    """All the automata of a program. State names are global, so that an event can name one."""

    def __init__(self, texts: list[AutomatonText]) -> None:
        self.end = 0  # The address after the last page.
        self._sources: dict[str, _Source] = {}
        self._states: dict[str, tuple[State, _Source]] = {}
        for text in texts:
            address = self.end if text.address is None else text.address
            if address % PAGE_BYTES or address >= CODE_BYTES:
                raise text.position.error("an automaton starts at a multiple of 16 KiB below 1 MiB")
            if text.name in self._sources:
                raise text.position.error(f"the automaton '{text.name}' is defined twice")
            self.end = max(self.end, address + PAGE_BYTES)
            source = self._sources[text.name] = _Source(text, address)
            for state in source.states:
                if self._states.setdefault(state.name, (state, source))[0] is not state:
                    raise state.position.error(f"the state '{state.name}' is defined twice")
                if not state.other and state.type in _WITH_FALLBACK | states.UNCONDITIONAL:
                    word = "always" if state.type in states.UNCONDITIONAL else "otherwise"
                    raise state.position.error(f"the state needs an '{word}' transition")

    def link(self, resolve: Resolver) -> tuple[Automaton, ...]:
        return tuple(self._link_page(source, resolve) for source in self._sources.values())

    def _link_page(self, source: _Source, resolve: Resolver) -> Automaton:
        page = Page(source.text.position)
        for start, lines in source.blocks.items():
            page.place_block(start, _link_lines(lines, resolve))
        for state in source.states:
            for transition in state.transitions():
                target, home = self._find(transition.target_name, transition.position)
                if home is not source:
                    raise transition.position.error(f"'{target.name}' is in another automaton")
                code = _link_lines(transition.lines, resolve)
                transition.resolve(target, _supply_fallback(code, target, transition.position))
                _check_actions(state, transition)
            page.place_state(state)
        names = page.state_names
        text = source.text
        return Automaton(text.name, source.address, page.instructions(), text.position, names)

    def _find(self, name: str, position: Position) -> tuple[State, _Source]:
        if name not in self._states:
            raise position.error(f"no automaton has the state '{name}'")
        return self._states[name]

    def link_entry(self, text: EventText, code: list[Instruction]) -> tuple[int, list[Instruction]]:
        """An event's first word, and its code made to suit the state that it enters."""
        if text.resumes is not None:
            if text.resumes not in self._sources:
                raise text.position.error(f"there is no automaton '{text.resumes}'")
            address = self._sources[text.resumes].address
            return states.entry_word(address, states.RESUMING_KIND, 1), code
        if text.enters is None:
            if (text.entry or 0) >= 2**32:
                raise text.position.error("an entry word has 32 bits")
            return states.ORDINARY_ENTRY if text.entry is None else text.entry, code
        state, source = self._find(text.enters, text.position)
        address = source.address + WORD_BYTES * state.base
        entry = states.entry_word(address, state.kind_of_entering(with_actions=True), 1)
        return entry, _supply_fallback(code, state, text.position)


def _check_actions(state: State, transition: Transition) -> None:
    if transition.code and transition is state.other and state.type in states.WITH_DEFAULT:
        raise transition.position.error("a default state's 'otherwise' has no actions")
    # Fastsim runs neither of these.
    if transition.fills_slot and state.type in states.UNCONDITIONAL:
        raise transition.position.error("the actions of 'always' end with 'lastact'")
    if transition.back is not None and state.type not in states.ADVANCING - states.UNCONDITIONAL:
        raise transition.position.error("only a state that reads a symbol can step back")


def _link_lines(lines: list[Line], resolve: Resolver) -> list[Instruction]:
    block = Block(lines)
    while block.widen_branches(resolve):
        pass
    return block.link(resolve)


def _supply_fallback(code: list[Instruction], target: State, at: Position) -> list[Instruction]:
    """No kind with actions enters a majority or default state, so they set its type and V."""
    if not code or target.type not in _WITH_FALLBACK:
        return code

    def sets_type(each: Instruction) -> bool:
        return each.opcode.name == "ssprop" and each.operands[0] == target.type

    if not any(map(sets_type, code)):
        name = target.type.name.lower()
        raise at.error(f"actions that lead to the {name} state need 'ssprop {name}'")
    operands = (target.type.value, target.fallback_offset)
    return [replace(each, operands=operands) if sets_type(each) else each for each in code]
