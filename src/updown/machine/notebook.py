"""Data frames and tables for notebooks."""

import html
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from updown.errors import InputError

_MOST_CHARACTERS = 300
_CELL = '<{0} style="text-align: left">{1}</{0}>'


def data_frame(contents: Any) -> Any:
    try:
        import pandas
    except ImportError:
        raise InputError("to_frame needs pandas: run pip install pandas") from None
    return pandas.DataFrame(contents)


def flat_row(record: Mapping[str, Any]) -> dict[str, Any]:
    """A run's JSON form as one row. Nested parts of the result are JSON."""
    result = {
        f"result.{key}": json.dumps(value) if isinstance(value, list | dict) else value
        for key, value in record["result"].items()
    }
    energy = {f"energy.{key}": value for key, value in record.get("energy", {}).items()}
    figures = record["simulated"] | record["power"] | energy
    return {"checked": record["checked"], **result, **figures}


def html_table(caption: str, rows: Iterable[Sequence[object]], heading: Sequence[str] = ()) -> str:
    def row(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(_CELL.format(tag, _inert(cell)) for cell in cells)}</tr>"

    body = row("th", heading) * bool(heading) + "".join(row("td", cells) for cells in rows)
    # Jupyter would read what stands between dollar signs as mathematics.
    opening = '<table class="tex2jax_ignore mathjax_ignore">'
    return f"{opening}<caption>{_inert(caption)}</caption>{body}</table>"


def _inert(value: object) -> str:
    text = str(value)
    return html.escape(text[:_MOST_CHARACTERS]) + "…" * (len(text) > _MOST_CHARACTERS)
