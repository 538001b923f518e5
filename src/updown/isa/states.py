"""The states and transition words of symbol-driven automata."""

from enum import IntEnum

PAGE_WORDS = 4096
END_BLOCK, REFILL_BLOCK = 0, 61  # Word indices in the page.
ORDINARY_ENTRY = 1  # Kind 0, with its code in the next word.
RESUMING_KIND = 1
SLOTTED = 0xC0  # An attach byte with both of these bits set names a slot.


class StateType(IntEnum):
    EVENT = 0
    DEFAULT = 1
    COMMON = 2
    MAJORITY = 3
    FLAG = 4
    FLAG_MAJORITY = 6
    FLAG_DEFAULT = 7
    EPSILON = 9
    BASIC = 11

    @staticmethod
    def named(word: str) -> "StateType":
        if word.upper() not in StateType.__members__:
            known = ", ".join(each.name.lower() for each in StateType if each)
            raise ValueError(f"'{word}' is not a type of state; there are {known}")
        return StateType[word.upper()]


UNCONDITIONAL = frozenset({StateType.COMMON, StateType.EPSILON})
SELECTED_BY_FLAG = frozenset({StateType.FLAG, StateType.FLAG_MAJORITY, StateType.FLAG_DEFAULT})
WITH_MAJORITY = frozenset({StateType.MAJORITY, StateType.FLAG_MAJORITY})
WITH_DEFAULT = frozenset({StateType.DEFAULT, StateType.FLAG_DEFAULT})
ADVANCING = frozenset({StateType.BASIC, StateType.COMMON, StateType.MAJORITY, StateType.DEFAULT})

# A transition's kind, by the type of its target.
PLAIN_KINDS = {
    StateType.BASIC: 14,
    StateType.COMMON: 6,
    StateType.EPSILON: 15,
    StateType.FLAG: 5,
    StateType.MAJORITY: 3,
    StateType.DEFAULT: 4,
    StateType.FLAG_MAJORITY: 8,
    StateType.FLAG_DEFAULT: 9,
}
ACTION_KINDS = {
    StateType.EVENT: 0,
    StateType.BASIC: 10,
    StateType.COMMON: 13,
    StateType.EPSILON: 7,
    StateType.FLAG: 12,
}
PLAIN_REFILL_KIND, ACTION_REFILL_KIND = 2, 11

TARGET_TYPES = {
    **{kind: target for target, kind in [*PLAIN_KINDS.items(), *ACTION_KINDS.items()]},
    RESUMING_KIND: StateType.EVENT,
    PLAIN_REFILL_KIND: StateType.BASIC,
    ACTION_REFILL_KIND: StateType.BASIC,
}
KINDS_WITH_ACTIONS = frozenset({*ACTION_KINDS.values(), RESUMING_KIND, ACTION_REFILL_KIND})


def transition_word(signature: int, target: int, kind: int, attach: int) -> int:
    return signature << 24 | target << 12 | kind << 8 | attach


def entry_word(target_address: int, kind: int, attach: int) -> int:
    return target_address << 12 | kind << 8 | attach


def entry_fields(word: int) -> tuple[int, int, int]:
    """The target's byte address, the kind and the attach byte of an event's first word."""
    return word >> 12, word >> 8 & 15, word & 255
