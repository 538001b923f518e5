"""An application's answer, as rows for a person."""

from collections.abc import Iterator
from itertools import groupby
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from updown.machine.run import Run

_ROUNDS_SHOWN = 12

Row = tuple[str, str]


def rows(run: "Run") -> list[Row]:
    shown = []
    if run.graph:
        vertices, edges = run.graph["vertices"], run.graph["edges"]
        size = f"{vertices:,} {'vertex' if vertices == 1 else 'vertices'}"
        shown.append(("Graph", f"{size}, {edges:,} edge{'s' * (edges != 1)}"))
    for key, value in run.result.items():
        name = key.replace("_", " ").capitalize()
        for line in _lines(key, value):
            shown.append((name, line))
            name = ""
    return [*shown, ("Host check", "agreed" if run.checked else "skipped")]


def _lines(key: str, value: Any) -> Iterator[str]:
    if key == "source":
        yield _label(value)
    elif key == "top":
        for *labels, score in value:
            yield f"{score:<12.6g} {' '.join(map(_label, labels))}"
    elif key == "rounds" and isinstance(value, list):
        for mode, rounds in groupby(value[:_ROUNDS_SHOWN], lambda each: each["mode"]):
            cycles = " + ".join(f"{each['cycles']:,}" for each in rounds)
            yield f"{mode}: {cycles} cycles"
        if len(value) > _ROUNDS_SHOWN:
            yield f"and {len(value) - _ROUNDS_SHOWN:,} more"
    elif key == "edges_per_second":
        yield f"{value:,.0f}"
    elif isinstance(value, bool):
        yield "yes" if value else "no"
    elif value is not None:
        yield f"{value:,}"


def _label(label: int | str) -> str:
    """A label is the user's text, and must not steer the terminal."""
    return str(label) if str(label).isprintable() else repr(label)
