"""Numbers, characters and the escapes in strings."""

import re

from updown.weave import limits, syntax
from updown.weave.tokens import Token

_ESCAPES = {"n": "\n", "t": "\t", '"': '"', "\\": "\\", "'": "'"}
_CHARACTER_ESCAPES = _ESCAPES | {"0": "\0", "r": "\r"}
_SUFFIX = r"(?P<suffix>u?l{0,2}|l{1,2}u)"
_INTEGERS = [
    (re.compile(rf"(\d+(?:_\d+)*){_SUFFIX}"), 10),
    (re.compile(rf"(0x[\da-f]+(?:_[\da-f]+)*){_SUFFIX}"), 16),
    (re.compile(rf"(0b[01]+(?:_[01]+)*){_SUFFIX}"), 2),
]
_REAL = re.compile(r"(\d+(?:\.\d+(?:e[-+]?\d+)?|e[-+]?\d+))(f?)")


def number(token: Token) -> syntax.Number:
    at, text = token.at, token.text.lower()
    if len(text) > limits.CONSTANT_BITS // 4:
        raise at.error(f"a number is limited to {limits.CONSTANT_BITS // 4} characters")
    if text.isdigit():
        return syntax.Number(at, int(text))
    for pattern, base in _INTEGERS:
        if match := pattern.fullmatch(text):
            signed = match["suffix"] and "u" not in match["suffix"]
            return syntax.Number(at, int(match[1], base), "long" if signed else "")
    if match := _REAL.fullmatch(text):
        return syntax.Number(at, float(match[1]), "float" if match[2] else "")
    raise at.error(f"'{token.text}' is not a number; the forms are 12, 0x1F, 0b101, 1.5 and 1e3")


def character(token: Token) -> syntax.Number:
    text = token.text[1:-1]
    if text.startswith("\\"):
        text = _CHARACTER_ESCAPES.get(text[1:], "")
    if len(text) != 1 or not text.isascii():
        raise token.at.error("a character constant holds one ASCII character or escape")
    return syntax.Number(token.at, ord(text))


def string(token: Token) -> syntax.String:
    text = re.sub(r"\\(.)", lambda match: _ESCAPES.get(match[1], match[0]), token.text[1:-1])
    return syntax.String(token.at, text)
