"""Assembly files (`.uds`): events under their headers, and the comments that carry settings."""

import re
from collections.abc import Iterable

from updown.isa.parser import EventText, Line
from updown.isa.source import Position

FORMAT = 1

_EVENT_HEADER = re.compile(r"event\s+([A-Za-z_][\w:]*):")
_SETTING = re.compile(r"# (format|threads per lane): ([0-9]{1,9})")


def read(source: str, file: str) -> tuple[list[EventText], int | None]:
    """The file's events, and the threads per lane that its scratchpad was laid out for."""
    events: list[tuple[str, list[Line], Position]] = []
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
        elif header := _EVENT_HEADER.fullmatch(text):
            events.append((header[1], [], position))
        elif events:
            events[-1][1].append(Line(text, position))
        else:
            raise position.error("expected 'event NAME:' before the first instruction")
    return [EventText(name, tuple(lines), at) for name, lines, at in events], thread_limit


def write(events: Iterable[EventText], thread_limit: int | None) -> str:
    lines = [f"# format: {FORMAT}"]
    if thread_limit is not None:
        lines.append(f"# threads per lane: {thread_limit}")
    for event in events:
        lines += ["", f"event {event.name}:"]
        lines += [
            each.text if each.text.endswith(":") else f"    {each.text}" for each in event.lines
        ]
    return "\n".join(lines) + "\n"
