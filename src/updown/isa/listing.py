"""Assembly files (`.uds`): sections under their headers, and the comments that carry settings."""

import re
from collections.abc import Iterable
from dataclasses import replace

from updown.isa.parser import AutomatonText, EventText, Line, SectionText
from updown.isa.source import Position

FORMAT = 1
NAME = r"[A-Za-z_][A-Za-z0-9_:.$<>-]*"

_NUMBER = "[0-9]{1,10}"
_EVENT = re.compile(
    rf"event\s+(?P<name>{NAME})(\s+at\s+(?P<address>{_NUMBER}))?(\s+id\s+(?P<symbol>{_NUMBER}))?"
    rf"(\s+entry\s+(?P<entry>{_NUMBER})|\s+->\s+(?P<enters>\w+)|\s+resumes\s+(?P<resumes>\w+))?:"
)
_AUTOMATON = re.compile(rf"automaton\s+(?P<name>\w+)(\s+at\s+(?P<address>{_NUMBER}))?:")
_SETTING = re.compile(rf"# (format|threads per lane): ({_NUMBER})")


def read(source: str, file: str) -> tuple[list[SectionText], int | None]:
    """The file's sections, and the threads per lane that its scratchpad was laid out for."""
    sections: list[tuple[SectionText, list[Line]]] = []
    thread_limit = None
    for number, raw in enumerate(source.split("\n"), 1):
        text = raw.strip()
        position = Position(file, number, raw.index(text) + 1, raw)
        if setting := _SETTING.fullmatch(text):
            if setting[1] != "format":
                thread_limit = int(setting[2])
            elif int(setting[2]) > FORMAT:
                raise position.error(f"this release reads assembly up to format {FORMAT}")
        elif not text or text.startswith("#"):
            continue
        elif text.split()[0] in ("event", "automaton"):
            sections.append((_read_header(text, position), []))
        elif sections:
            sections[-1][1].append(Line(text, position))
        else:
            raise position.error("expected 'event NAME:' before the first instruction")
    return [replace(header, lines=tuple(lines)) for header, lines in sections], thread_limit


def _read_header(text: str, position: Position) -> SectionText:
    def number(digits: str | None) -> int | None:
        return None if digits is None else int(digits)

    if found := _AUTOMATON.fullmatch(text):
        return AutomatonText(found["name"], (), position, number(found["address"]))
    if found := _EVENT.fullmatch(text):
        address, symbol, entry = map(number, found.group("address", "symbol", "entry"))
        states = found.group("enters", "resumes")
        return EventText(found["name"], (), position, address, symbol, entry, *states)
    raise position.error(f"expected '{text.split()[0]} NAME:' on a line of its own")


def write(sections: Iterable[SectionText], thread_limit: int | None) -> str:
    lines = [f"# format: {FORMAT}"]
    if thread_limit is not None:
        lines.append(f"# threads per lane: {thread_limit}")
    for section in sections:
        lines += ["", _write_header(section)]
        lines += [
            f"{'' if each.text.endswith(':') else '    '}{each.text}" for each in section.lines
        ]
    return "\n".join(lines) + "\n"


def _write_header(section: SectionText) -> str:
    parts: dict[str, object]
    if isinstance(section, AutomatonText):
        parts = {"automaton": section.name, "at": section.address}
    else:
        parts = {"event": section.name, "at": section.address, "id": section.symbol}
        parts |= {"entry": section.entry, "->": section.enters, "resumes": section.resumes}
    return " ".join(f"{word} {value}" for word, value in parts.items() if value is not None) + ":"
