"""A comparison as the sentences and tables that the terminal and the page share."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

from updown.observe.registry import ENERGY, MACHINE, show
from updown.studies import answers, pages
from updown.studies.comparison.comparing import amounts
from updown.studies.comparison.lines import bare_text, path_parts
from updown.studies.comparison.reading import Record
from updown.studies.pages import Column, Table
from updown.studies.wording import clipped, counted, spelled

_Columns = dict[Column, Callable[[Any], str]]
_Difference = tuple[str, str | None, Any, Any]  # Its place, its own key, and the two values.

_CHOICES = {
    "options": "Option",
    "machine": "Setting",
    "input": "Input",
    "program": "Program",
    "answer": "Answer",
}
_TOTALS = MACHINE | {"joules": ENERGY["joules"]}
_HEADLINE = ("cycles", "seconds", "instructions", "utilization", "dram_bytes", "network_bytes")
_VALUE_CHARACTERS, _DIGEST_CHARACTERS = 48, 12
_ABSENT = "-"


@dataclass(frozen=True)
class Section:
    name: str  # Its key in the JSON.
    title: str
    table: Table


def summary(record: Record) -> list[tuple[str, str]]:
    rows = [(side.upper(), _described(record[side])) for side in "ab"]
    rows.append(("Speed-up", _verdict(record)))
    same = [name for name in _CHOICES if record[name] == []]
    same += [name for name in ("events", "lines") if record[name] and not changed(record[name])]
    if same:
        rows.append(("The same", ", ".join(same)))
    return rows


def _described(run: Record) -> str:
    size = f"{counted(run['nodes'], 'node')}, {counted(run['lanes'], 'lane')}"
    text = f"{clipped(run['app'], 60)} on {size}: {counted(run['cycles'], 'cycle')}"
    if run["bottleneck"] and run["cycles"]:
        text += f", limited by {_limit(run['bottleneck']['name'])}"
    return f"{text} ({run['file']})" if run["file"] else text


def _verdict(record: Record) -> str:
    before, after = record["a"]["cycles"], record["b"]["cycles"]
    if not (before and after):
        return f"none to speak of, since {'A' if after else 'B'} took no cycles"
    if before == after:
        return "1: both take the same cycles"
    speedup = record["speedup"]
    figure = f"{speedup:.6g}" if abs(speedup - 1) < 0.01 else show(speedup, "mean")
    difference = f"{abs(after - before):,} {'more' if after > before else 'fewer'}"
    return f"{figure}: B takes {difference} cycles ({_percent(before, after)})"


def sections(record: Record, most: int, every_total: bool) -> list[Section]:
    """Those that have rows. Of events and lines, only the rows that changed."""
    totals = [
        row
        for row in record["totals"]
        if (row["a"] or row["b"]) and (every_total or row["name"] in (*_HEADLINE, "joules"))
    ]
    parts: list[tuple[str, str, list[Any], _Columns]] = [
        *(
            (name, name.capitalize(), list(_choice_rows(name, record)), _choice_columns(heading))
            for name, heading in _CHOICES.items()
        ),
        ("totals", "The whole machine", totals, _TOTAL_COLUMNS),
        ("limits", "Cycles under each limit", limits_met(record), _LIMIT_COLUMNS),
        ("phases", "Cycles by phase", record["phases"] or [], _PHASE_COLUMNS),
        ("events", "Busy cycles by event", changed(record["events"]), _EVENT_COLUMNS),
        ("lines", "Busy cycles by source line", changed(record["lines"]), _LINE_COLUMNS),
    ]
    return [
        Section(name, title, pages.listing(rows, columns, len(rows) if name == "totals" else most))
        for name, title, rows, columns in parts
        if rows
    ]


def limits_met(record: Record) -> list[Record]:
    return [row for row in record["limits"] or () if row["a"] or row["b"]]


def changed(rows: list[Record] | None) -> list[Record]:
    return [row for row in rows or () if len(set(amounts(row, "busy_cycles"))) > 1]


def row_name(row: Record) -> str:
    return str((row["b"] or row["a"])["name"])


def line_place(row: Record) -> str:
    """Such as `sum.udw:12 -> 14`."""
    lines = [row[side] for side in "ab" if row[side]]
    files = [path_parts(line["file"])[-1] for line in lines]
    numbers = [str(line["line"]) for line in lines]
    if files[0] != files[-1]:
        return f"{files[0]}:{numbers[0]} -> {files[1]}:{numbers[1]}"
    return f"{files[0]}:{_transition(numbers)}"


def _transition(texts: list[str]) -> str:
    return " -> ".join(dict.fromkeys(texts))


def _line_text(row: Record) -> str:
    is_edited = row["a"] and row["b"] and bare_text(row["a"]) != bare_text(row["b"])
    return f"{'(edited) ' * bool(is_edited)}{(row['b'] or row['a'])['text']}"


def _limit(name: str) -> str:
    return pages.limit_titles().get(name) or clipped(name, _VALUE_CHARACTERS)


def _percent(before: float, after: float) -> str:
    if not before or before == after:
        return ""
    if after >= 10 * before:
        return f"x{show(after / before, 'mean')}"
    return f"{'+' if after > before else '-'}{show(abs(after / before - 1), 'share')}"


def _choice_columns(heading: str) -> _Columns:
    return {
        Column(heading, kind="code"): lambda row: row[0],
        Column("A", kind="code"): lambda row: row[1],
        Column("B", kind="code"): lambda row: row[2],
    }


def _choice_rows(part: str, record: Record) -> Iterator[list[str]]:
    beside = {row["name"] for row in record[part] or ()}
    for row in record[part] or ():
        name, a, b = row["name"], row["a"], row["b"]
        if part == "machine":
            shown = [spelled(name, each) for each in (a, b)]
        elif part == "answer":
            differences = _differences(name, name, a, b)
            (place, key, a, b), others = next(differences), sum(1 for _ in differences)
            name = f"{place} and {others:,} more" if others else place
            shown = [_answer(each, key, beside) for each in (a, b)]
        elif name == "digest" and part != "options":
            shown = [str(each)[:_DIGEST_CHARACTERS] for each in (a, b)]
        else:
            shown = [_choice(name, each) for each in (a, b)]
        if shown[0] == shown[1]:  # Rounding has hidden the difference.
            shown = [json.dumps(each) for each in (a, b)]
        yield [clipped(each, _VALUE_CHARACTERS) for each in (name, *shown)]


def _choice(name: str, value: Any) -> str:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or "none"
    return "none" if value is None else spelled(name, value)


def _answer(value: Any, key: str | None, beside: set[str]) -> str:
    return answers.scalar(value, key, beside) if answers.is_scalar(value) else json.dumps(value)


def _differences(place: str, key: str | None, a: Any, b: Any) -> Iterator[_Difference]:
    """The innermost values that differ, of two that do."""
    inner: Iterator[_Difference] = iter(())
    if isinstance(a, dict) and isinstance(b, dict):
        inner = ((f"{place}.{name}", name, a.get(name), b.get(name)) for name in a | b)
    elif isinstance(a, list) and isinstance(b, list):
        inner = ((f"{place}[{at}]", None, *both) for at, both in enumerate(zip_longest(a, b)))
    is_innermost = True
    for each in inner:
        if each[2] != each[3]:
            is_innermost = False
            yield from _differences(*each)
    if is_innermost:
        yield place, key, a, b


def _count_columns(both: Callable[[Record], tuple[int | None, int | None]]) -> _Columns:
    def count(side: int) -> Callable[[Record], str]:
        return lambda row: _ABSENT if (value := both(row)[side]) is None else f"{value:,}"

    def change(row: Record) -> str:
        before, after = (each or 0 for each in both(row))
        return f"{after - before:+,}" if after != before else "0"

    return {Column("A"): count(0), Column("B"): count(1), Column("Change", "B less A"): change}


def _field(key: str) -> Callable[[Record], tuple[int | None, int | None]]:
    return lambda row: (row["a"] and row["a"][key], row["b"] and row["b"][key])


_TOTAL_COLUMNS: _Columns = {
    Column("Statistic", kind="text"): lambda row: _TOTALS[row["name"]].title,
    Column("A"): lambda row: _TOTALS[row["name"]].show(row["a"]),
    Column("B"): lambda row: _TOTALS[row["name"]].show(row["b"]),
    Column("Change", "Of A's figure"): lambda row: _percent(row["a"], row["b"]),
}
_LIMIT_COLUMNS: _Columns = {
    Column("Limit", kind="text"): lambda row: _limit(row["name"]),
    **_count_columns(lambda row: (row["a"], row["b"])),
}
_PHASE_COLUMNS: _Columns = {
    Column("Phase", kind="code"): row_name,
    **_count_columns(_field("cycles")),
    Column("Limit", kind="text"): lambda row: _transition(
        [_limit(row[side]["bottleneck"]) for side in "ab" if row[side]]
    ),
}
_EVENT_COLUMNS: _Columns = {
    Column("Event", kind="code"): row_name,
    **_count_columns(_field("busy_cycles")),
    Column("Invocations"): lambda row: _transition(
        [f"{row[side]['invocations']:,}" for side in "ab" if row[side]]
    ),
}
_LINE_COLUMNS: _Columns = {
    Column("Line", kind="code"): line_place,
    Column("Source", kind="code"): _line_text,
    **_count_columns(_field("busy_cycles")),
}
