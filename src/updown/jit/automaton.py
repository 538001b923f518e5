"""Symbol-driven transitions: how events enter an automaton, and how it steps.

Each page has a handler of its own, to which an event's `lastact` hands over. The page's words are
both its code and a table that the steps look up. docs/reference/automata.md describes a step.
"""

from dataclasses import dataclass

from updown._core import Reason
from updown.isa import registers, states
from updown.isa.encoding import encode
from updown.isa.program import PAGE_BYTES, WORD_BYTES, Automaton, Event, first_site
from updown.isa.states import PAGE_WORDS, TARGET_TYPES
from updown.jit import stream
from updown.jit.lane import Lane
from updown.jit.sites import STEPPING
from updown.jit.words import Word, constant_table

# Fields of a state, as in X6.
TYPE, BASE, VALUE = (0, 4), (4, 12), (16, 12)

# The stages between actions, as offsets from the page's first stepping site.
_ENTER, _RESUME, _STEP, _AFTER_ACTIONS, _CHECK_STREAM = range(5)
# A step that takes no time visits a state and a V; no real automaton needs this many in a row.
_MAX_FREE_STEPS = 1 << 14


@dataclass(frozen=True)
class _Kept:
    """A number that the thread keeps between pauses."""

    offset: int
    size: int

    def load(self, lane: Lane) -> Word:
        return lane.field("Thread.automaton").at(self.offset).load(self.size)

    def store(self, lane: Lane, value: Word | int) -> None:
        lane.field("Thread.automaton").at(self.offset).store(value, self.size)


NEXT_STATE = _Kept(0, 4)
_SLOT_START, _SLOT_WORDS = _Kept(4, 2), _Kept(6, 2)
_STEP_BACK, _IN_BLOCK, _FREE_STEPS = _Kept(8, 1), _Kept(9, 1), _Kept(12, 4)


def handler_name(page_address: int) -> str:
    return f"automaton_{page_address}"


def _stage(page_address: int, stage: int) -> int:
    return (page_address // WORD_BYTES + 1 + stage) | STEPPING


def _is_resuming(event: Event) -> bool:
    return states.entry_fields(event.entry)[1] == states.RESUMING_KIND


# In an event


def begin_event(lane: Lane, event: Event) -> None:
    """Act on the event's first word, and arrive at its code."""
    target, kind, attach = states.entry_fields(event.entry)
    if registers.STATE in lane.observed:
        base = target % PAGE_BYTES // WORD_BYTES
        NEXT_STATE.store(lane, TARGET_TYPES[kind] | base << BASE[0] | attach << VALUE[0])
    if kind not in states.KINDS_WITH_ACTIONS or not 1 <= attach <= len(event.instructions) + 1:
        lane.fault(Reason.INVALID_TRANSITION, event.entry)
    elif attach > 1:
        lane.jump(first_site(event) + attach - 1)


def _hand_over(lane: Lane, event: Event) -> None:
    page = states.entry_fields(event.entry)[0] // PAGE_BYTES * PAGE_BYTES
    if handler_name(page) in lane.builder.module.globals:
        lane.hand_over(handler_name(page), _stage(page, _RESUME if _is_resuming(event) else _ENTER))
    else:
        lane.fault(Reason.INVALID_TRANSITION, event.entry)


# In an event or among actions


def end_actions(lane: Lane) -> None:
    if isinstance(lane.section, Event):
        _hand_over(lane, lane.section)
    else:
        lane.jump_if(_IN_BLOCK.load(lane), _stage(lane.section.address, _STEP))
        lane.jump(_stage(lane.section.address, _AFTER_ACTIONS))


def before_yield(lane: Lane) -> None:
    section = lane.section
    if registers.STATE not in lane.observed or (
        isinstance(section, Event) and _is_resuming(section)
    ):
        return
    in_event = isinstance(section, Event)
    with lane.when(lane.word(1) if in_event else _IN_BLOCK.load(lane).equals(0)):
        _advance(lane, 0 if in_event else _STEP_BACK.load(lane))
        lane.write(registers.STATE, NEXT_STATE.load(lane))


def _advances(lane: Lane) -> Word:
    return lane.read(registers.STATE).field(*TYPE).is_among(states.ADVANCING)


def _advance(lane: Lane, step_back: Word | int) -> None:
    distance = _advances(lane).choose(stream.control(lane, stream.ADVANCE) - step_back, 0)
    lane.write(registers.STREAM_POINTER, lane.read(registers.STREAM_POINTER) + distance)


def before_action(lane: Lane) -> None:
    """Actions in a slot end when they leave it."""
    place = lane.word(lane.site - first_site(lane.section)) - _SLOT_START.load(lane)
    outside = place.unsigned(">=", _SLOT_WORDS.load(lane))
    lane.jump_if(outside, _stage(lane.section.address, _AFTER_ACTIONS))


def note_time_passed(lane: Lane) -> None:
    _FREE_STEPS.store(lane, 0)


# Between actions


class Stepper:
    """Builds the part of a page's handler that is not its instructions."""

    def __init__(self, lane: Lane, page: Automaton, action_sites: list[int]) -> None:
        self._lane, self._page, self._action_sites = lane, page, action_sites
        self._old_pointer = lane.variable(0)

    def build(self) -> None:
        lane = self._lane
        self._begin(_ENTER)
        lane.write(registers.STATE, NEXT_STATE.load(lane))
        note_time_passed(lane)
        lane.jump(self._site(_STEP))

        self._begin(_RESUME)
        NEXT_STATE.store(lane, lane.read(registers.STATE))
        note_time_passed(lane)
        self._old_pointer.store(lane.read(registers.STREAM_POINTER))
        lane.jump(self._site(_CHECK_STREAM))

        self._begin(_STEP)
        lane.wait_for_window()
        self._act(self._select())

        self._begin(_AFTER_ACTIONS, resumable=False)
        self._old_pointer.store(lane.read(registers.STREAM_POINTER))
        _advance(lane, _STEP_BACK.load(lane))

        self._begin(_CHECK_STREAM, resumable=False)
        self._enter_next_state()

    def _site(self, stage: int) -> int:
        return _stage(self._page.address, stage)

    def _begin(self, stage: int, *, resumable: bool = True) -> None:
        self._lane.site = self._site(stage)
        self._lane.begin_label()
        if resumable:
            self._lane.allow_resuming()

    def _word_at(self, index: Word) -> Word:
        """Beyond the page there are only empty words."""

        def entries() -> list[int]:
            return [encode(each, place) for place, each in enumerate(self._page.instructions)] + [0]

        table = constant_table(self._lane.builder, f"words_{self._page.address}", entries)
        return table.at(index.at_most(len(self._page.instructions)) * 8).load()

    def _symbol(self, kind: Word) -> Word:
        lane = self._lane
        unconditional = kind.is_among(states.UNCONDITIONAL)
        symbol = lane.variable(unconditional.choose(0, lane.read(registers.FIRST_GENERAL)))
        from_stream = kind.is_among(states.ADVANCING - states.UNCONDITIONAL)
        buffered = stream.control(lane, stream.BUFFER_MODE)
        with lane.when(from_stream & buffered):
            symbol.store(stream.buffer_symbol(lane))
        with lane.when(from_stream & (buffered ^ 1)):
            width = stream.control(lane, stream.WIDTH)
            lane.fault_if(width.is_among([1, 2, 4, 8]) ^ 1, Reason.SYMBOL_WIDTH, width)
            memory = lane.scratchpad(lane.read(registers.STREAM_POINTER), width)
            for size in (1, 2, 4, 8):
                with lane.when(width.equals(size)):
                    symbol.store(memory.load(size))
        return symbol.load()

    def _select(self) -> Word:
        """The index of the transition to take."""
        lane = self._lane
        state = lane.read(registers.STATE)
        kind, base = state.field(*TYPE), state.field(*BASE)
        known = kind.is_among(each for each in states.StateType if each)
        lane.fault_if(known ^ 1, Reason.INVALID_TRANSITION, state)
        symbol = self._symbol(kind)

        steps = _FREE_STEPS.load(lane)
        lane.fault_if(steps.unsigned(">", _MAX_FREE_STEPS), Reason.ENDLESS_TRANSITIONS, state)
        _FREE_STEPS.store(lane, steps + 1)

        index, fallback = base + symbol.at_most(PAGE_WORDS), base + state.field(*VALUE)
        missed = (self._word_at(index) >> 24).unsigned("!=", symbol)
        missed &= kind.is_among(states.UNCONDITIONAL) ^ 1
        with lane.when(missed & kind.is_among(states.WITH_DEFAULT)):
            lane.write(registers.STATE, self._next_state(self._word_at(fallback)))
            lane.jump(self._site(_STEP))
        stuck = missed & (kind.is_among(states.WITH_MAJORITY) ^ 1)
        lane.fault_if(stuck, Reason.NO_TRANSITION, symbol.at_most(2**52 - 1) << 12 | base)
        return missed.choose(fallback, index)

    def _next_state(self, word: Word) -> Word:
        types = self._lane.word(sum(target << 4 * kind for kind, target in TARGET_TYPES.items()))
        target_type = (types >> word.field(8, 4) * 4) & 15
        return target_type | word.field(12, 12) << BASE[0] | word.field(0, 8) << VALUE[0]

    def _act(self, index: Word) -> None:
        lane, word = self._lane, self._word_at(index)
        kind, attach = word.field(8, 4), word.field(0, 8)
        lane.fault_if(kind.unsigned("<=", states.RESUMING_KIND), Reason.INVALID_TRANSITION, word)
        refills = kind.is_among([states.PLAIN_REFILL_KIND, states.ACTION_REFILL_KIND])
        NEXT_STATE.store(lane, self._next_state(word))
        _STEP_BACK.store(lane, refills.choose(attach >> 5, 0))
        with lane.when(kind.is_among(states.KINDS_WITH_ACTIONS) ^ 1):
            lane.idle(1)
            note_time_passed(lane)
            lane.jump(self._site(_AFTER_ACTIONS))

        slotted = refills | attach.unsigned(">=", states.SLOTTED)
        size = refills.choose(attach & 3, attach & 7)
        distance = refills.choose(attach >> 2, attach >> 3) & 7
        base = lane.read(registers.STATE).field(*BASE)
        slot = base + (lane.word(2) << distance) + ((word >> 24) << size)
        _SLOT_START.store(lane, slotted.choose(slot, 0))
        _SLOT_WORDS.store(lane, slotted.choose(lane.word(1) << size, 0xFFFF))
        _IN_BLOCK.store(lane, 0)
        start = slotted.choose(slot, index + attach)
        lane.jump_among(start + first_site(self._page), self._action_sites)
        lane.fault(Reason.INVALID_TRANSITION, word)

    def _enter_next_state(self) -> None:
        lane = self._lane
        buffered = stream.control(lane, stream.BUFFER_MODE)
        end = (lane.read(registers.BANK_BASE) << buffered * 3) + stream.control(lane, stream.LIMIT)
        ended = lane.read(registers.STREAM_POINTER).unsigned(">=", end)
        ahead = (self._old_pointer.load() & 511) + stream.control(lane, stream.ADVANCE) * 2
        blocked = _advances(lane) & (ended | (buffered & ahead.unsigned(">", 512)))
        lane.write(registers.STATE, NEXT_STATE.load(lane))
        lane.jump_if(blocked ^ 1, self._site(_STEP))

        _IN_BLOCK.store(lane, 1)
        _SLOT_START.store(lane, 0)
        _SLOT_WORDS.store(lane, 0xFFFF)
        block = ended.choose(states.END_BLOCK, states.REFILL_BLOCK)
        blocks = [first_site(self._page) + each for each in (states.END_BLOCK, states.REFILL_BLOCK)]
        present = [site for site in blocks if site in self._action_sites]
        lane.jump_among(block + first_site(self._page), present)
        lane.fault(Reason.INVALID_INSTRUCTION, 0)
