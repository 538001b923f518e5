"""Register numbers and names."""

NETWORK_ID = 0
CONTINUATION = 1
EVENT_WORD = 2
NINTH_OPERAND = 3
FLAGS = 4
STREAM_POINTER = 5
STATE = 6
BANK_BASE = 7
FIRST_OPERAND = 8
FIRST_GENERAL = 16
COUNT = 32

OPERANDS = range(FIRST_OPERAND, FIRST_GENERAL)
READ_ONLY = frozenset({NETWORK_ID, NINTH_OPERAND, BANK_BASE, *OPERANDS})

BY_NAME: dict[str, int] = {
    **{f"X{number}": number for number in range(COUNT)},
    **{f"OB_{index}": FIRST_OPERAND + index for index in range(8)},
    **{f"UDPR_{index}": FIRST_GENERAL + index for index in range(16)},
    "NWID": NETWORK_ID,
    "Cont": CONTINUATION,
    "CONT": CONTINUATION,
    "EQT": EVENT_WORD,
    "FSCR": FLAGS,
    "state_property": STATE,
    "STATE_PROPERTY": STATE,
    "LMBase": BANK_BASE,
    "LMBASE": BANK_BASE,
}
