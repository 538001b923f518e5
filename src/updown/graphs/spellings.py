"""From labels as a file spells them to labels as numbers or as text."""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from itertools import repeat

import numpy as np
from numpy.typing import NDArray

from updown.graphs.labels import Labels, number
from updown.graphs.text import UNDECODED, WINDOWS_1252, Text
from updown.graphs.wording import counted, quoted

# 4.000 is left out: in much of the world it is four thousand.
_INTEGER = re.compile(r"([-+]?[0-9]{1,100})(\.(?!000$)0*)?")
_EXPONENT = re.compile(r"-?[0-9](?:\.([0-9]{1,30}))?[eE]\+([0-9]{1,3})")
_REAL = re.compile(r"[-+]?([0-9]+([.,][0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ZERO_PADDED = re.compile(r"\+|-?0[0-9]")
_FIRST_ROUNDED_EXPONENT = 11  # Spreadsheets shorten numbers of twelve digits and more.
_MOST_STRAYS = 4

_MISSING = {"na", "n/a", "#n/a", "<na>", "nan", "null", "none", "nil", "\\n", "(null)", "undefined"}


def whole_number(spelling: str) -> int | None:
    """The integer written as 12, 12.0 or 1.2e+01, unless digits may have been rounded away."""
    if match := _INTEGER.fullmatch(spelling):
        return int(match[1])
    if match := _EXPONENT.fullmatch(spelling):
        value, exponent = Decimal(spelling), int(match[2])
        complete = exponent < _FIRST_ROUNDED_EXPONENT or len(match[1] or "") >= exponent
        if complete and value == int(value) and abs(value) < 1 << 53:
            return int(value)
    return None


def is_integer(spelling: str) -> bool:
    return whole_number(spelling) is not None


def is_real(spelling: str) -> bool:
    return bool(_REAL.fullmatch(spelling))


class Spellings:
    """The distinct spellings in a file, numbered as they are met."""

    def __init__(self, text: Text) -> None:
        self._text = text
        self._codes: dict[str, int] = {}
        self._lines: list[int | None] = []

    def code(self, spelling: str, line: int | None) -> int:
        code = self._codes.get(spelling)
        if code is None:
            code = self._codes[spelling] = len(self._lines)
            self._lines.append(line)
        return code

    def codes(self, spellings: list[str], lines: Sequence[int]) -> NDArray[np.int32]:
        codes = np.fromiter(map(self._codes.get, spellings, repeat(-1)), np.int32, len(spellings))
        fresh = np.flatnonzero(codes < 0).tolist()
        codes[fresh] = [self.code(spellings[at], lines[at]) for at in fresh]
        return codes

    def resolve(self, *, as_text: bool = False) -> tuple[Labels, NDArray[np.int32]]:
        """The labels in order, and the vertex of each code."""
        numbers = None if as_text else self._as_numbers()
        return number(np.array(self._as_text() if numbers is None else numbers, dtype=object))

    def _line(self, spelling: str) -> int | None:
        return self._lines[self._codes[spelling]]

    def _as_numbers(self) -> list[int | None] | None:
        values = [None if each[:1].isalpha() else whole_number(each) for each in self._codes]
        words = [word for word, value in zip(self._codes, values, strict=True) if value is None]
        if words:
            self._question_words(words, len(values) - len(words))
            return None
        if padded := next(filter(_ZERO_PADDED.match, self._codes), None):
            self._text.note(
                self._line(padded), f"labels are text, to keep {quoted(padded)} as it is"
            )
            return None
        if real := next((spelling for spelling in self._codes if "." in spelling), None):
            self._text.note(self._line(real), f"read {quoted(real)} and its like as integers")
        return values

    def _question_words(self, words: list[str], numbers: int) -> None:
        """A few words among numbers are a footer, a missing value or damage, more than labels."""
        advice = "correct it, check --columns, or pass --format named-edgelist for text labels"
        if rounded := next(filter(_EXPONENT.fullmatch, words), None):
            cause = f"{quoted(rounded)} looks like a label that a spreadsheet has rounded"
            raise self._text.error(self._line(rounded), f"{cause}; {advice}")
        line, word = self._line(words[0]), quoted(words[0])
        if len(words) <= _MOST_STRAYS and numbers > len(words):
            raise self._text.error(
                line, f"{word} is not an integer like the other labels; {advice}"
            )
        if numbers or is_real(words[0]):
            self._text.note(line, f"all labels are text, because {word} is not an integer")

    def _as_text(self) -> list[str]:
        names = [
            name if name.isascii() else unicodedata.normalize("NFC", name.translate(WINDOWS_1252))
            for name in self._codes
        ]
        if legacy := next(filter(UNDECODED.search, self._codes), None):
            self._text.note(
                self._line(legacy),
                f"guessed the encoding cp1252, which gives {quoted(names[self._codes[legacy]])};"
                " if that is wrong, pass --encoding",
            )
        for name in (name for name in self._codes if len(name) < 10 and name.lower() in _MISSING):
            doubt = f"{quoted(name)} is read as a vertex, but may stand for a missing value"
            self._text.note(self._line(name), f"{doubt}; if it does, remove its rows")
        self._note_lookalikes(names)
        return names

    def _note_lookalikes(self, names: list[str]) -> None:
        first: dict[str, str] = {}
        pairs = []
        for name, line in zip(names, self._lines, strict=True):
            plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".").lstrip("0")
            if first.setdefault(plain, name) != name:
                pairs.append((line, first[plain], name))
        if pairs:
            line, one, other = pairs[0]
            self._text.note(
                line,
                f"{quoted(one)} and {quoted(other)} look alike but are different vertices"
                f" ({counted(len(pairs), 'such pair')})",
            )
