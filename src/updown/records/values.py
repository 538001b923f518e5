"""The kinds of value that a field can hold, and the word of each. It mirrors fields.udwh."""

import re
import struct
from datetime import UTC, datetime
from decimal import Decimal

# In the order of fields.udwh.
KINDS = ("unsigned", "integer", "decimal", "date", "text")
MAX_FIELD_BYTES = 1024
WORD_MASK = 2**64 - 1

_MAX_EXPONENT = 300
_FNV_BASIS, _FNV_PRIME = 0xCBF29CE484222325, 0x100000001B3
_INTEGER = re.compile(rb"[-+]?\d+")
_DECIMAL = re.compile(rb"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,4})?")
_DATE = re.compile(
    rb"(?:(\d{4})-(\d\d?)-(\d\d?)|(\d\d?)/(\d\d?)/(\d{4}))(?:[ T](\d\d?):(\d\d)(?::(\d\d))?Z?)?"
)
_FINER = re.compile(rb":\d\d ?[-+.]\d")


def text_key(text: bytes) -> int:
    """Text stands in a record as its FNV-1a hash."""
    key = _FNV_BASIS
    for byte in text:
        key = (key ^ byte) * _FNV_PRIME & WORD_MASK
    return key


def to_word(kind: str, text: bytes, *, day_first: bool = False) -> int:
    """An unsigned word. A `ValueError` completes the sentence that begins with the text.

    A decimal is the bits of a double, and a date is seconds since 1970.
    """
    if kind == "text":
        return text_key(text)
    if kind == "decimal":
        return _decimal(text)
    if kind == "date":
        return _date(text, day_first) & WORD_MASK
    signed = kind == "integer"
    if not (_INTEGER.fullmatch(text) if signed else text.isdigit()):
        raise ValueError("is not an integer" if signed else "is not an unsigned integer")
    number = int(text)
    if not 0 <= number + signed * 2**63 <= WORD_MASK:
        raise ValueError("does not fit in 64 bits")
    return number & WORD_MASK


def _decimal(text: bytes) -> int:
    if not _DECIMAL.fullmatch(text):
        raise ValueError("is not a decimal number")
    exact = Decimal(text.decode())
    if exact and abs(exact.adjusted()) > _MAX_EXPONENT:
        raise ValueError(f"is beyond the range of 1e-{_MAX_EXPONENT} to 1e{_MAX_EXPONENT}")
    # Lanes compare reals by the sign of their difference, which a negative zero would upset.
    return int.from_bytes(struct.pack("<d", float(exact) + 0.0), "little")


def _date(text: bytes, day_first: bool) -> int:
    if found := _DATE.fullmatch(text):
        year, month, day, first, second, last, hour, minute, seconds = map(int, found.groups(b"0"))
        if found[1] is None:
            year, month, day = (last, second, first) if day_first else (last, first, second)
        try:
            return int(datetime(year, month, day, hour, minute, seconds, tzinfo=UTC).timestamp())
        except ValueError:
            pass
    slashed = "31/12/2024" if day_first else "12/31/2024"
    hint = "; if days come first, set file.day_first" * bool(found and found[4] and not day_first)
    hint += "; it cannot have fractions of a second or a time zone" * bool(_FINER.search(text))
    raise ValueError(f"is not a date such as 2024-12-31, {slashed} or 2024-12-31T23:59:00{hint}")
