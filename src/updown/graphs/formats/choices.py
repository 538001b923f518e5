"""What the user has settled about reading a file."""

from collections.abc import Sequence
from dataclasses import dataclass

from updown.errors import InputError
from updown.graphs.formats.rows import split
from updown.graphs.wording import quoted


@dataclass(frozen=True)
class Choices:
    columns: tuple[str, str] | None = None  # names, or numbers from 1
    header: bool | None = None
    as_text: bool = False
    insisted: bool = False  # The format was named, so other readings are ruled out.
    weights: bool = True  # They are wanted, if there are any.
    weight_column: str | None = None  # a name, a number from 1, or an attribute

    @property
    def is_about_table(self) -> bool:
        return self.columns is not None or self.header is not None

    @property
    def weight_attribute(self) -> str:
        return self.weight_column or "weight"


def parse_columns(columns: str | Sequence[str | int]) -> tuple[str, str]:
    parts = split(columns, ",") if isinstance(columns, str) else [str(part) for part in columns]
    if len(parts) != 2 or not all(parts) or parts[0] == parts[1] or "0" in parts:
        raise InputError(
            f"--columns takes two different names or numbers from 1, not {quoted(columns)}"
        )
    return parts[0], parts[1]


def find_column(wanted: str, names: Sequence[str]) -> int | None:
    """From 0. An exact name comes before one that differs in case, and that before a number."""
    for alike in (str, str.casefold):
        if found := [at for at, name in enumerate(names) if alike(name) == alike(wanted)]:
            return found[0]
    is_number = wanted.isascii() and wanted.isdecimal() and len(wanted) < 10 and int(wanted) > 0
    return int(wanted) - 1 if is_number else None
