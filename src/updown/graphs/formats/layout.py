"""How an edge list is laid out, judged from its first rows: titles, header and columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from updown.errors import InputError
from updown.graphs.formats import headings
from updown.graphs.formats.rows import Row, choose_separator, is_excel_hint, split, usual_width
from updown.graphs.spellings import is_number
from updown.graphs.text import Text
from updown.graphs.wording import counted, quoted

_MAX_TITLES = 20
_REAL = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Choices:
    """What the user has settled."""

    columns: tuple[str, str] | None = None  # names, or numbers from 1
    header: bool | None = None
    as_text: bool = False
    insisted: bool = False  # The format was named, so other readings are ruled out.


@dataclass(frozen=True)
class Layout:
    separator: str | None
    header: Row | None
    first: Row
    columns: tuple[int, int]
    widths: range | None  # the numbers of cells that a row may have, or None for any


def parse_columns(columns: str | Sequence[str | int]) -> tuple[str, str]:
    parts = split(columns, ",") if isinstance(columns, str) else [str(part) for part in columns]
    if len(parts) != 2 or not all(parts) or parts[0] == parts[1] or "0" in parts:
        raise InputError(
            f"--columns takes two different names or numbers from 1, not {quoted(columns)}"
        )
    return parts[0], parts[1]


def find_layout(text: Text, choices: Choices) -> Layout:
    separator = choose_separator(text.head_rows)
    lines = [line for line in text.head_rows if not is_excel_hint(line)]
    rows = [
        row for line in lines if any((row := Row(line.number, split(line.text, separator))).cells)
    ]
    if not rows:
        raise text.error(None, "the file holds no edges")
    if not usual_width(row.cells for row in rows)[0]:
        found = quoted(lines[0].text)
        raise text.error(rows[0].line, f"expected a source and a target, but found {found}")
    titles, header, body = _divide(rows, choices)
    if not body:
        raise text.error(rows[-1].line, "there are no edges below this header")
    if titles:
        more = f" and {counted(len(titles) - 1, 'more line')}" if titles[1:] else ""
        title = next(line.text for line in lines if line.number == titles[0].line)
        text.note(titles[0].line, f"skipped the title {quoted(title)}{more}")
    width = usual_width(row.cells for row in body)[0]
    names = header or _commented_header(text, separator, width, choices)
    columns = _choose_columns(text, names, body, choices)
    layout = Layout(separator, header, body[0], columns, _widths(body, separator, choices))
    _check_header(text, layout, choices)
    return layout


def _positions(choices: Choices) -> tuple[int, int] | None:
    """The chosen columns from 0, if both are given by number."""
    if choices.columns is None or not all(
        re.fullmatch("[1-9][0-9]{0,8}", c) for c in choices.columns
    ):
        return None
    return int(choices.columns[0]) - 1, int(choices.columns[1]) - 1


def _named_columns(row: Row, choices: Choices) -> tuple[int, int] | None:
    """The source and target, if this row names them."""
    if choices.columns is None or _positions(choices):
        return headings.named_ends(row.cells)
    found = []
    for wanted in choices.columns:
        alike = [at for at, name in enumerate(row.cells) if name.casefold() == wanted.casefold()]
        found += [at for at in alike if row.cells[at] == wanted] or alike or [-1]
    return (found[0], found[1]) if len(found) == 2 and -1 not in found else None


def _divide(rows: list[Row], choices: Choices) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the header and the edges."""
    if choices.header is False:
        return [], None, rows
    columns = _positions(choices) or (0, 1)
    leading = next((at for at, row in enumerate(rows) if _is_numeric(row, columns)), len(rows))
    for at, row in enumerate(rows[: min(leading, _MAX_TITLES)]):
        named = _named_columns(row, choices)
        if named and not _recurs(row, named, rows):
            return rows[:at], row, rows[at + 1 :]
    numbers = sum(_is_numeric(row, columns) for row in rows)
    numeric = leading <= _MAX_TITLES and 4 * numbers > 3 * (len(rows) - leading)
    count = _count_titles(rows, min(leading, _MAX_TITLES, len(rows) - 1), numeric)
    titles, (first, *rest) = rows[:count], rows[count:]
    if choices.header or _is_header(first, rest, columns):
        return titles, first, rest
    return titles, None, [first, *rest]


def _is_numeric(row: Row, columns: tuple[int, int]) -> bool:
    return all(map(is_number, row.at(*columns)))


def _recurs(row: Row, columns: tuple[int, int], rows: list[Row]) -> bool:
    """Whether the row's cells look like the labels in other rows."""
    labels = {cell for other in rows if other.cells != row.cells for cell in other.at(*columns)}
    return any(headings.same_shape(name, label) for name in row.at(*columns) for label in labels)


def _count_titles(rows: list[Row], most: int, numeric: bool) -> int:
    """How many of the first rows cannot be edges or a header."""
    width = usual_width(row.cells for row in rows)[0]
    for at, row in enumerate(rows[:most]):
        alone = sum(map(bool, row.cells)) == 1 and (len(row.cells) == 1 or bool(row.cells[0]))
        set_apart = rows[at + 1].line > row.line + 1 and at + 1 < most
        odd = len(row.cells) != width or row.cells[0].endswith(":")
        prose = not is_number(row.cells[0]) and (odd or set_apart if numeric else odd and set_apart)
        if not (prose or (alone and (len(row.cells) == 1 or not is_number(row.cells[0])))):
            return at
    return most


def _is_header(row: Row, rest: list[Row], columns: tuple[int, int]) -> bool:
    """Whether the row has a word above a column of numbers, and no label from below."""
    if not rest:
        return False
    if row.cells == ["", *map(str, range(len(row.cells) - 1))] and len(row.cells) > 2:
        return True  # pandas, with unnamed columns and an index
    if any(map(is_number, row.at(*columns))) or _recurs(row, columns, rest):
        return False
    for column, name in enumerate(row.cells[:100]):
        numbers = sum(bool(_REAL.fullmatch(other.at(column)[0])) for other in rest)
        if name and not _REAL.fullmatch(name) and 4 * numbers > 3 * len(rest):
            return True
    return False


def _commented_header(
    text: Text, separator: str | None, width: int, choices: Choices
) -> Row | None:
    """The last comment above the edges, if it names their columns."""
    for line in text.opening_comments[-1:]:
        row = Row(line.number, split(line.text.lstrip("#% "), separator))
        if len(row.cells) == width and _named_columns(row, choices):
            return row
    return None


def _choose_columns(
    text: Text, names: Row | None, body: list[Row], choices: Choices
) -> tuple[int, int]:
    named = _named_columns(names, choices) if names else None
    if choices.columns is not None:
        if chosen := _positions(choices) or named:
            return chosen
        row = names or body[0]
        wanted, found = (
            " and ".join(map(quoted, choices.columns)),
            ", ".join(map(quoted, row.cells[:12])),
        )
        raise text.error(row.line, f"expected one column each named {wanted}, but found {found}")
    source, target = named or _first_columns(text, names, body)
    width = max(row.filled for row in body)
    if width > 2 or (source, target) != (0, 1):
        called = " ({} and {})".format(*map(quoted, names.at(source, target))) if names else ""
        text.note(
            None,
            f"edges are columns {source + 1} and {target + 1}{called} of {width};"
            " --columns picks others",
        )
    return source, target


def _first_columns(text: Text, names: Row | None, body: list[Row]) -> tuple[int, int]:
    """The first two columns that can hold vertices."""
    advice = "name the source and the target with --columns"
    if names is not None:
        skipped = int(names.filled > 2 and headings.numbers_rows(names.cells[0]))
        columns = skipped, skipped + 1
        if headings.may_not_be_ends(names.cells, columns):
            found = ", ".join(map(quoted, names.cells[:12]))
            raise text.error(names.line, f"cannot tell which of {found} are vertices; {advice}")
    else:
        used = sorted({at for row in body for at, cell in enumerate(row.cells[:100]) if cell})
        columns = (used[0], used[1]) if len(used) > 1 else (0, 1)
    if cause := _other_kind_of_table(body, columns):
        raise text.error(body[0].line, f"{cause}; if it is an edge list, {advice}")
    return columns


def _other_kind_of_table(body: list[Row], columns: tuple[int, int]) -> str | None:
    width = len(body[0].cells)
    if width < 3 or len(body) < 2:
        return None
    first, second, third = (
        {row.at(column)[0] for row in body} for column in (*columns, columns[1] + 1)
    )
    if second | third <= {"0", "1", "0.0", "1.0"} and (
        width in (len(body), len(body) + 1) or width > 8
    ):
        return (
            "this looks like an adjacency matrix" if width > 3 or first <= second | third else None
        )
    if first <= set("aevt") and all(map(is_number, (second | third) - {"#", ""})):
        return "the first column looks like a record type"
    if first & third and not second & (first | third) and not any(map(_REAL.fullmatch, third)):
        return "the middle column looks like a relation between the other two"
    return None


def _widths(body: list[Row], separator: str | None, choices: Choices) -> range | None:
    """Rows of different lengths are damage or another format, unless the rest is clearly data."""
    if choices.insisted:
        return None
    if separator is None:
        extras = [cell for row in body for cell in row.cells[2:]]
        uneven = len({len(row.cells) for row in body[:-1]}) > 1
        numeric = all(_is_numeric(row, (0, 1)) for row in body)
        if any(cell.startswith(("{", "#")) for cell in extras):
            return None
        if uneven and numeric and not all(map(is_number, extras)):
            return None
    width = usual_width(row.cells for row in body)[0] or 2
    filled = max((row.filled for row in body if len(row.cells) == width), default=width)
    return range(filled, width + 1)


def _check_header(text: Text, layout: Layout, choices: Choices) -> None:
    header = layout.header
    if header is None or choices.header or _positions(choices):
        return
    if layout.widths and layout.widths.start > len(header.cells):
        raise text.error(
            header.line,
            f"the header has {len(header.cells)} names, but the rows have {layout.widths.start}"
            " fields; give the source and the target by number with --columns",
        )
    if not _named_columns(header, choices):
        names = ", ".join(map(quoted, header.cells[:4]))
        text.note(header.line, f"took {names} as a header; if it is an edge, pass --no-header")
