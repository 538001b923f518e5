"""The transducers that ship: CSV, JSON Lines, and DNA at two bits a base."""

import functools
from collections.abc import Iterator

from updown.errors import InputError
from updown.lib.tform.transducer import COPY, Kept, Rule, Transducer, Writing, like, on, otherwise

_LINE_ENDS = b"\r\n"
_DIGITS = b"0123456789"
_JSON_SPACE = b" \t\r"
_JSON_ESCAPES = dict(zip(b'"\\/bfnrt', b'"\\/\b\f\n\r\t', strict=True))
_BASES = b"ACGT"
_AMBIGUOUS_BASES = b"NRYKMSWBDHV"

_States = dict[str, list[Rule]]


def csv(delimiter: str | bytes = ",", *, comment: str | bytes | None = None) -> Transducer:
    """Marks each `field`, and a `record`'s last; or `malformed` or `unclosed` quotes."""
    separator = _one_byte("delimiter", delimiter)
    opener = b"" if comment is None else _one_byte("comment", comment)
    if opener == separator:
        raise InputError(f"the delimiter and the comment cannot both be {delimiter!r}")
    return _csv(separator, opener)


def _one_byte(what: str, given: str | bytes) -> bytes:
    byte = given.encode(errors="surrogateescape") if isinstance(given, str) else given
    if not isinstance(byte, bytes) or len(byte) != 1 or byte in b'"\r\n':
        raise InputError(f"the {what} is one byte other than a quote or a line end, not {given!r}")
    return byte


@functools.cache
def _csv(delimiter: bytes, comment: bytes) -> Transducer:
    # The LF of a CRLF is an empty line.
    ending = [on(delimiter, "field", mark="field"), on(_LINE_ENDS, "start", mark="record")]
    return Transducer(
        {
            "start": [on(_LINE_ENDS, "start"), on(comment, "skip"), like("field")],
            "field": [*ending, on(b'"', "quoted"), otherwise("plain", write=COPY)],
            "plain": [*ending, otherwise("plain", write=COPY)],
            "quoted": [on(b'"', "quote"), otherwise("quoted", write=COPY)],
            "quote": [*ending, on(b'"', "quoted", write=COPY), otherwise("skip", mark="malformed")],
            "skip": [on(_LINE_ENDS, "start"), otherwise("skip")],
        },
        at_end={"field": "record", "plain": "record", "quote": "record", "quoted": "unclosed"},
    )


@functools.cache
def json_lines() -> Transducer:
    """Marks each `key`, its value by kind, and the end of a `record`; or a `malformed` line."""
    spaced = {
        "start": [on(b"{", "opened"), on(b"\n", "start")],
        "opened": [on(b'"', "key"), on(b"}", "closed")],
        "member": [on(b'"', "key")],
        "colon": [on(b":", "value")],
        "value": [
            on(b'"', "string"),
            on(b"-", "minus", write=COPY),
            on(b"0", "zero", write=COPY),
            on(_DIGITS[1:], "whole", write=COPY),
            *(on(word[:1].encode(), word[:1]) for word in ("true", "false", "null")),
        ],
        "after": [on(b",", "member"), on(b"}", "closed")],
        "closed": [on(b"\n", "start", mark="record")],
    }
    states = {name: [on(_JSON_SPACE, name), *rules] for name, rules in spaced.items()}
    states |= _json_string("key", "colon") | _json_string("string", "after")
    states |= _json_number() | _json_literals()
    for rules in states.values():
        if all(rule.symbols is not None for rule in rules):
            rules.append(like("wrong"))
    at_end = {name: "malformed" for name in states if name != "start"} | {"closed": "record"}
    states["wrong"] = [on(b"\n", "start", mark="malformed"), otherwise("skip", mark="malformed")]
    states["skip"] = [on(b"\n", "start"), otherwise("skip")]
    return Transducer(states, at_end=at_end)


def _json_literals() -> _States:
    states = {}
    for word in ("true", "false", "null"):
        for seen in range(1, len(word) - 1):
            states[word[:seen]] = [on(word[seen].encode(), word[: seen + 1])]
        states[word[:-1]] = [on(word[-1].encode(), "after", mark=word)]
    return states


def _json_number() -> _States:
    def digits(to: str) -> Rule:
        return on(_DIGITS, to, write=COPY)

    exponent = on(b"eE", "e", write=COPY)
    return {
        "minus": [on(b"0", "zero", write=COPY), on(_DIGITS[1:], "whole", write=COPY)],
        "zero": [on(b".", "point", write=COPY), exponent, like("complete")],
        "whole": [digits("whole"), like("zero")],
        "point": [digits("fraction")],
        "fraction": [digits("fraction"), exponent, like("complete")],
        "e": [on(b"+-", "e_sign", write=COPY), digits("exponent")],
        "e_sign": [digits("exponent")],
        "exponent": [digits("exponent"), like("complete")],
        "complete": [
            on(_JSON_SPACE, "after", mark="number"),
            on(b",", "member", mark="number"),
            on(b"}", "closed", mark="number"),
        ],
    }


def _json_string(text: str, after: str) -> _States:
    """The state `text`, which makes the mark of that name, and those of its escapes.

    The digits of a `\\u` are kept, and the states know from the first few how long its UTF-8 is.
    """

    def hex_digits(to: str, first: int = 0, last: int = 15, plus: int = 0) -> list[Rule]:
        return list(_hex_digits(f"{text}_{to}", range(first, last + 1), 4, plus))

    def last_digit(lead: Kept) -> list[Rule]:
        rest = [Kept(low, 6, 0x80) for low in range(lead.low - 6, -1, -6)]
        return list(_hex_digits(text, range(16), 4, 0, [lead, *rest]))

    escapes = {
        "escape": [
            *(on([letter], text, write=[byte]) for letter, byte in _JSON_ESCAPES.items()),
            on(b"u", f"{text}_u"),
        ],
        "u": [
            *hex_digits("u0", 0, 0),
            *hex_digits("three_a", 1, 12),
            *hex_digits("ud", 13, 13),
            *hex_digits("three_a", 14),
        ],
        "u0": [*hex_digits("u00", 0, 0), *hex_digits("two", 1, 7), *hex_digits("three_b", 8)],
        "u00": [*hex_digits("one_last", 0, 7), *hex_digits("two_last", 8)],
        "ud": [*hex_digits("three_b", 0, 7), *hex_digits("high_a", 8, 11, plus=-8)],
        "one_last": last_digit(Kept(0, 7)),
        "two": hex_digits("two_last"),
        "two_last": last_digit(Kept(6, 5, 0xC0)),
        "three_a": hex_digits("three_b"),
        "three_b": hex_digits("three_last"),
        "three_last": last_digit(Kept(12, 4, 0xE0)),
        "high_a": hex_digits("high_b", plus=4),  # This becomes the 0x10000 of a surrogate pair.
        "high_b": hex_digits("pair"),
        "pair": [on(b"\\", f"{text}_pair_u")],
        "pair_u": [on(b"u", f"{text}_pair_d")],
        "pair_d": [on(b"dD", f"{text}_low")],
        "low": list(_hex_digits(f"{text}_four", range(12, 16), 2, -12)),
        "four": hex_digits("four_last"),
        "four_last": last_digit(Kept(18, 3, 0xF0)),
    }
    control = [symbol for symbol in range(32) if symbol != ord("\n")]
    body = [
        on(b'"', after, mark=text),
        on(b"\\", f"{text}_escape"),
        on(b"\n", "start", mark="malformed"),
        on(control, "skip", mark="malformed"),
        otherwise(text, write=COPY),
    ]
    return {text: body} | {f"{text}_{name}": rules for name, rules in escapes.items()}


def _hex_digits(
    to: str, values: range, bits: int, plus: int, write: Writing = ()
) -> Iterator[Rule]:
    """Rules that keep each digit's value and `plus`."""
    for zero, spelt in ((48, range(10)), (55, range(10, 16)), (87, range(10, 16))):
        if symbols := [zero + value for value in values if value in spelt]:
            yield on(symbols, to, keep=(bits, plus - zero), write=write)


@functools.cache
def dna_encoder() -> Transducer:
    """FASTA to two bits a base. Marks a `header`, `line` end, `gap` or `malformed` byte."""
    line_end = on(_LINE_ENDS, "start", mark="line")
    bases = [
        on([letter, *bytes([letter]).lower()], "bases", write=[code])
        for code, letter in enumerate(_BASES)
    ]
    return Transducer(
        {
            "start": [on(b">", "skip", mark="header"), on(b";", "skip"), like("bases")],
            "bases": [
                *bases,
                on(_AMBIGUOUS_BASES + _AMBIGUOUS_BASES.lower(), "bases", mark="gap"),
                on(b" \t", "bases"),
                line_end,
                otherwise("skip", mark="malformed"),
            ],
            "skip": [line_end, otherwise("skip")],
        },
        output_bits=2,
    )


@functools.cache
def dna_decoder() -> Transducer:
    """Two bits a base to the letters A, C, G and T."""
    rules = [on([code], "start", write=[letter]) for code, letter in enumerate(_BASES)]
    return Transducer({"start": rules}, input_bits=2)
