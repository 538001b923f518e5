"""Matching the source lines of two profiles, across an edit.

A profile has only the lines that ran, and many share a text, such as `yield_terminate;`. So lines
with a text of their own are matched first, and the others by their place among those. Every step
takes linear time, which a general diff would not on assembly.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import partial
from typing import Any

from updown.studies.comparison.pairing import Pairing

Line = dict[str, Any]

_LEAST_LIKENESS = 0.6
_MOST_CANDIDATES = 6  # Between two matches. More is a rewrite, where likeness says little.
_MOST_CHARACTERS = 200


def match_lines(a: Sequence[Line], b: Sequence[Line]) -> list[tuple[Line | None, Line | None]]:
    files = _match_files(_by_file(a), _by_file(b))
    return [pair for old, new in files.pairs() for pair in _match_within(old or [], new or [])]


def path_parts(file: str) -> list[str]:
    return file.replace("\\", "/").split("/")


def bare_text(line: Line) -> str:
    return "".join(line["text"].split())


def _by_file(lines: Sequence[Line]) -> list[list[Line]]:
    files = defaultdict(list)
    for line in sorted(lines, key=lambda each: (each["file"], each["line"])):
        files[line["file"]].append(line)
    return list(files.values())


def _match_files(a: list[list[Line]], b: list[list[Line]]) -> Pairing[list[Line]]:
    """By path; then by its end, for another folder; then by contents, for another name."""
    files = Pairing(a, b)

    def ending(parts: int, side: int, index: int) -> Hashable:
        return tuple(path_parts(files.rows[side][index][0]["file"])[-parts:])

    for parts in 0, 2, 1:
        files.join(files.unambiguous(partial(ending, parts)))
    texts = [
        {at: set(map(bare_text, files.rows[side][at])) for at in files.single(side)}
        for side in (0, 1)
    ]
    homes = [{text: at for at, own in side.items() for text in own} for side in texts]
    shared = Counter((at, homes[1][text]) for text, at in homes[0].items() if text in homes[1])
    files.join(
        (old, new)
        for (old, new), count in sorted(shared.items(), key=lambda each: (-each[1], each[0]))
        if 2 * count >= max(len(texts[0][old]), len(texts[1][new]))
    )
    return files


def _match_within(a: list[Line], b: list[Line]) -> list[tuple[Line | None, Line | None]]:
    lines = Pairing(a, b)
    texts = [list(map(bare_text, side)) for side in lines.rows]

    def text(side: int, index: int) -> Hashable:
        return texts[side][index]

    shifts = {(old, new): b[new]["line"] - a[old]["line"] for old, new in lines.unambiguous(text)}
    # Without an edit, the same text at another number is a twin that ran instead, and no move.
    is_edited = _shows_edit(a, b, shifts.values())
    lines.join(pair for pair, shift in shifts.items() if is_edited or not shift)
    above, below = _neighbours(lines, 1), _neighbours(lines, -1)

    def text_and_stretch(side: int, index: int) -> Hashable:
        return texts[side][index], above[side][index][0]

    for olds, news in lines.groups(text_and_stretch):
        if len(olds) == len(news):
            lines.join(zip(olds, news, strict=True))
    lines.join_in_order(lambda side, at: (texts[side][at], above[side][at]))
    lines.join_in_order(lambda side, at: (texts[side][at], below[side][at]))
    lines.join_in_order(text_and_stretch)
    if is_edited:
        lines.join_in_order(text)
        _join_edited(lines, texts)
    return lines.pairs()


def _shows_edit(a: list[Line], b: list[Line], shifts: Iterable[int]) -> bool:
    """Two lines have moved by the same distance, or a number has a new text."""
    was = {line["line"]: line["text"] for line in a}
    return any(count > 1 for shift, count in Counter(shifts).items() if shift) or any(
        was.get(line["line"], line["text"]) != line["text"] for line in b
    )


def _neighbours(lines: Pairing[Line], step: int) -> list[dict[int, tuple[int | None, int]]]:
    """For each line, the nearest match above (1) or below (-1) by its index in A, and how far."""
    found: list[dict[int, tuple[int | None, int]]] = [{}, {}]
    for side, rows in enumerate(lines.rows):
        match, number = None, 0
        for index in range(len(rows))[::step]:
            if index in lines.partners[side]:
                match, number = lines.partners[1][index] if side else index, rows[index]["line"]
            found[side][index] = match, rows[index]["line"] - number
    return found


def _join_edited(lines: Pairing[Line], texts: list[list[str]]) -> None:
    """Lines that follow the same match, and are much alike."""

    def likeness(old: int, new: int) -> float:
        both = texts[0][old][:_MOST_CHARACTERS], texts[1][new][:_MOST_CHARACTERS]
        return SequenceMatcher(None, *both, autojunk=False).ratio()

    above = _neighbours(lines, 1)
    for olds, news in lines.groups(lambda side, at: above[side][at][0]):
        if max(len(olds), len(news)) <= _MOST_CANDIDATES:
            scored = sorted((-likeness(old, new), old, new) for old in olds for new in news)
            lines.join((old, new) for score, old, new in scored if -score >= _LEAST_LIKENESS)
