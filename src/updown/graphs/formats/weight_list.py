"""Weights as a file spells them, gathered block by block."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from updown.bulk.columns import Column
from updown.graphs.conversions import unusable
from updown.graphs.fields import Fields, Indices
from updown.graphs.weights import Listed, Unusable, Values

_PLAIN = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WITH_COMMA = re.compile(r"[-+]?[0-9]*,[0-9]+([eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_SWAPPED = str.maketrans(",.", ".,")


class Piece(NamedTuple):
    """Some weights, and the first of them that is not a number."""

    values: Values
    line: int | None = None
    spelling: str = ""


def has_decimal_commas(sample: Sequence[str], separator: str | None) -> bool:
    """1,234 alone does not tell, unless the separator is the one that goes with such commas."""
    commas = list(filter(_WITH_COMMA.fullmatch, sample))
    return bool(commas) and (separator == ";" or not all(map(_MAY_BE_THOUSANDS.fullmatch, commas)))


def of_texts(texts: Sequence[str], lines: Sequence[int], decimal_comma: bool = False) -> Piece:
    plain = [text.translate(_SWAPPED) for text in texts] if decimal_comma else texts
    numbers = (float(text) if _PLAIN.fullmatch(text) else np.nan for text in plain)
    values = np.fromiter(numbers, np.float64, len(plain))
    if np.isfinite(values).all():
        return Piece(values)
    at = int(np.isfinite(values).argmin())
    return Piece(values, int(lines[at]), texts[at])


def of_fields(fields: Fields, which: Indices, lines: Indices, decimal_comma: bool = False) -> Piece:
    """A field of -1 is missing."""
    if which.min(initial=0) >= 0:
        if (integers := fields.plain_integers(which)) is not None:
            return Piece(integers.astype(np.float64))
        if (values := _in_bulk(fields.padded(which), decimal_comma)) is not None:
            return Piece(values)
    texts = [fields.spelling(each).strip() if each >= 0 else "" for each in which.tolist()]
    return of_texts(texts, lines.tolist(), decimal_comma)


def of_column(fields: Fields, column: int, decimal_comma: bool = False) -> Piece:
    which = np.where(fields.counts > column, fields.first + column, -1)
    return of_fields(fields, which, fields.lines, decimal_comma)


def _in_bulk(characters: NDArray[np.uint8] | None, decimal_comma: bool) -> Values | None:
    if characters is None or np.isin(characters, list(b"_." if decimal_comma else b"_")).any():
        return None
    if decimal_comma:
        characters[characters == ord(",")] = ord(".")
    with suppress(ValueError), np.errstate(over="ignore"):
        values = characters.view(f"S{characters.shape[1]}").reshape(-1).astype(np.float64)
        return values if np.isfinite(values).all() else None
    return None


class WeightList:
    def __init__(self, place: Callable[[int], str]) -> None:
        self._place, self._column = place, Column(np.float64)
        self._problem: Unusable | None = None
        self._has_any = False

    def add(self, piece: Piece) -> None:
        spelling = piece.spelling.replace("{}", "")  # See dialects.py.
        self._has_any |= bool(spelling) or bool(np.isfinite(piece.values).any())
        if piece.line is not None:
            self._problem = self._problem or unusable(self._place(piece.line), spelling)
        if not self._problem:
            self._column.append(piece.values)

    def take(self) -> Listed:
        """None if no edge had a weight."""
        return (self._problem or self._column.array()) if self._has_any else None
