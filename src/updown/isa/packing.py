"""Packs an automaton's states and actions into its page.

States overlap: the word at a state's base plus a symbol belongs to that state only if its top byte,
the signature, equals the symbol. So every word placed, actions included, must have a top byte that
no other state would mistake for its own.
"""

from collections import ChainMap, defaultdict
from collections.abc import Iterator, MutableMapping
from dataclasses import dataclass, field, replace

from updown.isa import states
from updown.isa.encoding import encode, raw_word
from updown.isa.parser import Line
from updown.isa.program import Instruction
from updown.isa.source import Position
from updown.isa.states import PAGE_WORDS, StateType

_SYMBOLS = range(256)
_NEAR = range(1, 64)  # Fastsim takes no greater distance.
# The search for a state's place gives up after trying this many words, in a second or two.
_MAX_TRIES = 1_000_000
_ENDINGS = ("lastact", "yield", "yieldt", "jmp")


@dataclass(eq=False)
class State:
    name: str
    type: StateType
    position: Position
    by_symbol: dict[int, "Transition"] = field(default_factory=dict)
    other: "Transition | None" = None  # Its `otherwise` or `always`.
    base: int = 0

    @property
    def fallback_offset(self) -> int:
        """V: where `other` is, from the base."""
        return next((symbol for symbol in _SYMBOLS if symbol not in self.by_symbol), 0)

    def transitions(self) -> list["Transition"]:
        return [*dict.fromkeys(self.by_symbol.values()), *filter(None, [self.other])]

    def kind_of_entering(self, *, with_actions: bool) -> int:
        if not with_actions:
            return states.PLAIN_KINDS[self.type]
        stand_in = StateType.FLAG if self.type in states.SELECTED_BY_FLAG else StateType.BASIC
        return states.ACTION_KINDS.get(self.type, states.ACTION_KINDS[stand_in])


@dataclass(eq=False)
class Transition:
    target_name: str
    back: int | None  # The refill kinds step back by this much.
    position: Position
    lines: list[Line] = field(default_factory=list)
    target: State = field(init=False)
    code: list[Instruction] = field(init=False)
    kind: int = field(init=False)

    def resolve(self, target: State, code: list[Instruction]) -> None:
        self.target, self.code = target, code
        self.kind = target.kind_of_entering(with_actions=bool(code))
        if self.back is not None:
            if target.type is not StateType.BASIC:
                raise self.position.error("only a transition to a basic state can step back")
            self.kind = states.ACTION_REFILL_KIND if code else states.PLAIN_REFILL_KIND
        if self.fills_slot and len(code).bit_count() != 1:
            raise self.position.error(
                "actions end with 'lastact', unless they fill a slot of 1, 2, 4 ... words"
            )

    @property
    def fills_slot(self) -> bool:
        """Its actions end by running out of their slot, which saves the cycle of `lastact`."""
        return bool(self.code) and self.code[-1].opcode.name not in _ENDINGS


@dataclass(frozen=True)
class _Cell:
    """A word of the page: a transition with its attach byte, or the actions from `start` on."""

    top_byte: int
    transition: Transition | None = None
    attach: int = 0
    instruction: Instruction | None = None
    start: int = 0


_Cells = MutableMapping[int, _Cell]


class Page:
    def __init__(self, position: Position) -> None:
        self.state_names: dict[int, str] = {}  # By base.
        self._position = position
        self._tries = 0
        self._cells: dict[int, _Cell] = {}
        self._forbidden: dict[int, set[int]] = defaultdict(set)

    def place_block(self, start: int, code: list[Instruction]) -> None:
        if not self._put_code(self._cells, start, code, None):
            raise code[0].position.error(
                "the block does not fit: a page has 4,096 words, and the refill block starts at 61"
            )

    def place_state(self, state: State) -> None:
        self._tries = 0
        needed = [*state.by_symbol, *([state.fallback_offset] if state.other else [])]
        blocked = {index - offset for index in self._cells for offset in needed}
        # The two blocks keep their places even if they are empty, so that reaching one faults.
        for state.base in range(states.REFILL_BLOCK + 1, PAGE_WORDS - len(_SYMBOLS)):
            if self._tries > _MAX_TRIES:
                break
            if state.base in blocked:
                continue
            trial = ChainMap({}, self._cells)
            if state.base not in self.state_names and self._put_state(trial, state):
                self.state_names[state.base] = state.name
                self._cells |= trial.maps[0]
                for symbol in self._refused_symbols(state):
                    self._forbidden[state.base + symbol].add(symbol)
                return
        raise state.position.error("the state and its actions do not fit in the automaton's page")

    @staticmethod
    def _refused_symbols(state: State) -> Iterator[int]:
        selecting = state.type not in states.UNCONDITIONAL
        return (symbol for symbol in _SYMBOLS if selecting and symbol not in state.by_symbol)

    def _allows(self, cells: _Cells, index: int, top_byte: int, state: State | None) -> bool:
        self._tries += 1
        if index >= PAGE_WORDS or index in cells or top_byte in self._forbidden.get(index, ()):
            return False
        return state is None or index - state.base != top_byte or top_byte in state.by_symbol

    def _put_state(self, cells: _Cells, state: State) -> bool:
        words = {state.base + symbol: (symbol, each) for symbol, each in state.by_symbol.items()}
        if state.other and len(state.by_symbol) < len(_SYMBOLS):
            index = state.base + state.fallback_offset
            usable = (byte for byte in _SYMBOLS if self._allows(cells, index, byte, state))
            words[index] = (next(usable, state.fallback_offset), state.other)
        if not all(self._allows(cells, index, byte, state) for index, (byte, _) in words.items()):
            return False
        for symbol in self._refused_symbols(state):
            if (cell := self._cells.get(state.base + symbol)) and cell.top_byte == symbol:
                return False

        cells.update({index: _Cell(byte) for index, (byte, _) in words.items()})
        placed: dict[Transition, int] = {}
        for index, (signature, transition) in words.items():
            attach = self._put_actions(cells, state, index, transition, placed)
            if attach is None:
                return False
            cells[index] = _Cell(signature, transition, attach)
        return True

    def _put_actions(
        self,
        cells: _Cells,
        state: State,
        index: int,
        transition: Transition,
        placed: dict[Transition, int],
    ) -> int | None:
        """Find room for the actions of the word at `index`, and return its attach byte."""
        code, back = transition.code, transition.back
        if not code:
            return transition.target.fallback_offset if back is None else back << 5
        if back is None and not transition.fills_slot:
            if placed.get(transition, 0) - index in _NEAR:
                return placed[transition] - index
            for attach in _NEAR:
                if self._put_code(cells, index + attach, code, state):
                    placed[transition] = index + attach
                    return attach

        if state.type in states.UNCONDITIONAL:
            return None
        smallest = (len(code) - 1).bit_length()
        sizes = range(smallest, smallest + 1 if transition.fills_slot else 8)
        for size in (each for each in sizes if each < (8 if back is None else 4)):
            for distance in range(8):
                start = state.base + (2 << distance) + (cells[index].top_byte << size)
                if self._put_code(cells, start, code, state):
                    if back is None:
                        return states.SLOTTED | distance << 3 | size
                    return back << 5 | distance << 2 | size
        return None

    def _put_code(
        self, cells: _Cells, start: int, code: list[Instruction], state: State | None
    ) -> bool:
        places = range(start, start + len(code))
        if places.stop > PAGE_WORDS or not all(self._allows(cells, i, -1, None) for i in places):
            return False
        fresh = {
            index: _Cell(encode(each, index - start) >> 24, instruction=each, start=start)
            for index, each in zip(places, code, strict=True)
        }
        if not all(self._allows(cells, i, cell.top_byte, state) for i, cell in fresh.items()):
            return False
        cells.update(fresh)
        return True

    def instructions(self) -> tuple[Instruction, ...]:
        # An empty word has signature 0, so it needs another wherever that would be mistaken.
        for index, forbidden in self._forbidden.items():
            if 0 in forbidden and index not in self._cells:
                self._cells[index] = _Cell(min(set(_SYMBOLS) - forbidden))
        length = max(self._cells, default=-1) + 1
        return tuple(self._instruction(self._cells.get(index, _Cell(0))) for index in range(length))

    def _instruction(self, cell: _Cell) -> Instruction:
        if each := cell.transition:
            word = states.transition_word(cell.top_byte, each.target.base, each.kind, cell.attach)
            return raw_word(word, each.position)
        if cell.instruction is None:
            return raw_word(cell.top_byte << 24, self._position)
        if not cell.instruction.is_branch:
            return cell.instruction
        *tested, label = cell.instruction.operands
        return replace(cell.instruction, operands=(*tested, label + cell.start))
