"""The transducer that finds where records end, not knowing whether a line starts within quotes.

It follows both cases at once: its states are pairs. At each line end it writes how the line ended
in either case, and makes a mark. From the state `seek` it first skips to a line end.
"""

import functools
from collections.abc import Callable

from updown.lib.tform import Transducer, on, otherwise
from updown.lib.tform.transducer import Rule

# In the order of parse.udwh.
_BLANK_LINE, _LAST_LINE, _LINE_WITHIN_QUOTES = range(3)

_OTHER = -1  # Any byte without a meaning of its own.
_QUOTE, _SPACE = b'" '
_WITHIN_QUOTES = ("quoted", "quotedspaces")
# A record whose one field is empty or spaces counts as blank.
_BLANK = ("start", "comment", "spaces", "spacesquote")


@functools.cache
def csv_scanner(delimiter: str, comment: str) -> Transducer:
    separator, opener = ord(delimiter), ord(comment) if comment else None

    def step(state: str, byte: int) -> str:
        if state in ("comment", "broken"):
            return state
        if state == "quoted":
            return "quote" if byte == _QUOTE else state
        if state == "quotedspaces":
            return {_QUOTE: "spacesquote", _SPACE: state}.get(byte, "quoted")
        if byte == separator:
            return "field"
        if state in ("quote", "spacesquote"):
            return "quoted" if byte == _QUOTE else "broken"
        if state == "start" and byte in (opener, _QUOTE):
            return "quotedspaces" if byte == _QUOTE else "comment"
        if state in ("start", "spaces") and byte == _SPACE:
            return "spaces"
        return "quoted" if state == "field" and byte == _QUOTE else "plain"

    return _paired(step, f'{delimiter}{comment}" '.encode(), b"\r\n")


@functools.cache
def json_scanner() -> Transducer:
    """A line end is never within a string, so only the first case counts."""
    return _paired(lambda state, byte: "plain" if byte == _OTHER else state, b" \t\r", b"\n")


def _paired(step: Callable[[str, int], str], special: bytes, line_ends: bytes) -> Transducer:
    first = "start_quoted"
    states: dict[str, list[Rule]] = {
        "seek": [on(line_ends, first, mark="line"), otherwise("seek")],
    }
    waiting = [first]
    while waiting:
        if (name := waiting.pop()) in states:
            continue
        pair = name.split("_")
        after = {byte: "_".join(step(state, byte) for state in pair) for byte in (*special, _OTHER)}
        other = after.pop(_OTHER)
        outside, within = map(_ending, pair)
        states[name] = [
            *(on([byte], to) for byte, to in after.items() if to != other),
            on(line_ends, first, write=[outside | within << 2], mark="line"),
            otherwise(other),
        ]
        waiting += [rule.to for rule in states[name]]
    return Transducer(states)


def _ending(state: str) -> int:
    if state in _WITHIN_QUOTES:
        return _LINE_WITHIN_QUOTES
    return _BLANK_LINE if state in _BLANK else _LAST_LINE
