"""How an edge list is laid out, judged from its first rows: titles, header and columns."""

import re
from dataclasses import dataclass, replace

from updown.errors import InputError
from updown.graphs.formats import headings
from updown.graphs.formats.choices import Choices, find_column
from updown.graphs.formats.columns import describe, has_split_labels, likely_columns, likely_weight
from updown.graphs.formats.rows import (
    Row,
    head_table,
    is_decoration,
    rows_of,
    split,
    usual_width,
)
from updown.graphs.formats.weight_list import has_decimal_commas
from updown.graphs.spellings import is_integer, is_real
from updown.graphs.text import Line, Text
from updown.graphs.wording import counted, quoted

_MAX_TITLES = 20
SPLIT_LABELS = (
    "the labels seem to hold spaces, so where one ends cannot be told; write the file with commas"
    " or tabs between its labels, or pass --columns if each is one word"
)


@dataclass(frozen=True)
class Layout:
    separator: str | None
    header: Row | None
    first: Row
    columns: tuple[int, int]
    widths: range | None  # the numbers of cells that a row may have, or None for any
    weight: int | None = None
    decimal_comma: bool = False


def find_layout(text: Text, choices: Choices) -> Layout:
    separator = head_table(text)[0]
    lines = [line for line in text.head_rows if not is_decoration(line)]
    rows = _sample(text, lines, separator)
    if not rows:
        raise text.error(None, "the file holds no edges")
    if not usual_width(row.cells for row in rows)[0]:
        found = quoted(lines[0].text)
        raise text.error(rows[0].line, f"expected a source and a target, but found {found}")
    titles, header, body = _divide(text, rows, choices)
    if not body:
        raise text.error(rows[-1].line, "there are no edges below this header")
    if titles:
        more = f" and {counted(len(titles) - 1, 'more line')}" if titles[1:] else ""
        title = next(line.text for line in lines if line.number == titles[0].line)
        text.note(titles[0].line, f"skipped the title {quoted(title)}{more}")
    width = usual_width(row.cells for row in body)[0]
    names = header or _commented_header(text, separator, width, choices)
    if separator is None and not (choices.columns or choices.insisted) and has_split_labels(body):
        raise text.error(body[0].line, SPLIT_LABELS)
    columns = _choose_columns(text, names, body, choices)
    weight = _choose_weight(text, names, body, columns, choices)
    width = max(row.filled for row in body)
    if choices.columns is None and (width > 2 or columns != (0, 1)):
        text.note(None, describe(names and names.cells, width, columns, weight))
        words = (cell for row in body for cell in row.at(0, 1, 2, 3))
        if separator is None and not names and all(cell[:1].isalpha() for cell in words):
            text.note(None, "if the labels hold spaces, put commas or tabs between them instead")
    layout = Layout(separator, header, body[0], columns, _widths(body, separator, choices))
    _check_header(text, layout, choices)
    return layout if weight is None else with_weight(layout, weight, body)


def with_weight(layout: Layout, column: int, sample: list[Row]) -> Layout:
    commas = has_decimal_commas([row.at(column)[0] for row in sample], layout.separator)
    return replace(layout, weight=column, decimal_comma=commas)


def _choose_weight(
    text: Text, names: Row | None, body: list[Row], ends: tuple[int, int], choices: Choices
) -> int | None:
    if (wanted := choices.weight_column) is not None:
        column = find_column(wanted, [] if names is None or wanted.isdecimal() else names.cells)
        if column is None or column in ends or all(row.filled <= column for row in body):
            raise text.error(
                (names or body[0]).line, f"there is no column {quoted(wanted)} of weights"
            )
        return column
    if not choices.weights:
        return None
    if names is None:
        return likely_weight(body, ends)
    column = headings.weight_column(names.cells, ends)
    has_number = column is not None and any(is_real(row.at(column)[0]) for row in body)
    is_sure = column is not None and "weight" in names.cells[column].lower()
    return column if has_number or is_sure else None


def _sample(text: Text, lines: list[Line], separator: str | None) -> list[Row]:
    rows: list[Row] = []
    try:
        for row in rows_of(text, iter(lines), separator, []):
            rows.append(row)
    except InputError:
        # The head may end inside a quoted label. Reading the whole file finds a real fault again.
        if len(rows) < 2:
            raise
    return rows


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


def _divide(
    text: Text, rows: list[Row], choices: Choices
) -> tuple[list[Row], Row | None, list[Row]]:
    """The titles, the header and the edges."""
    if choices.header is False:
        return [], None, rows
    columns = _positions(choices) or (0, 1)
    leading = next((at for at, row in enumerate(rows) if _is_numeric(row, columns)), len(rows))
    if (at := _find_named_header(text, rows, min(leading, _MAX_TITLES), choices)) is not None:
        return rows[:at], rows[at], rows[at + 1 :]
    numbers = sum(_is_numeric(row, columns) for row in rows)
    numeric = leading <= _MAX_TITLES and 4 * numbers > 3 * (len(rows) - leading)
    count = _count_titles(rows, min(leading, _MAX_TITLES, len(rows) - 1), numeric)
    titles, (first, *rest) = rows[:count], rows[count:]
    if choices.header or _is_header(first, rest, columns):
        return titles, first, rest
    return titles, None, [first, *rest]


def _find_named_header(text: Text, rows: list[Row], most: int, choices: Choices) -> int | None:
    """Which of the first rows names a source and a target."""
    for at, row in enumerate(rows[:most]):
        if (named := _named_columns(row, choices)) is None:
            continue
        below = {cell for other in rows[at + 1 :] for cell in other.at(*named)} - {""}
        if any(below.intersection(above.at(*named)) for above in rows[:at]):
            return None  # The edges have begun already.
        if choices.header or choices.columns or not _recurs(row, named, rows):
            return at
        names = " and ".join(map(quoted, row.at(*named)))
        if headings.is_direction(row.cells[named[0]]):
            text.note(row.line, f"took {names} as a header; if it is an edge, pass --no-header")
            return at
        text.note(row.line, f"took {names} as an edge; if it is a header, pass --header")
        break
    return None


def _is_numeric(row: Row, columns: tuple[int, int]) -> bool:
    return all(map(is_integer, row.at(*columns)))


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
        prose = not is_integer(row.cells[0]) and (
            odd or set_apart if numeric else odd and set_apart
        )
        if not (prose or (alone and (len(row.cells) == 1 or not is_integer(row.cells[0])))):
            return at
    return most


def _is_header(row: Row, rest: list[Row], columns: tuple[int, int]) -> bool:
    """Whether the row has a word above a column of numbers, and no label from below."""
    if not rest:
        return False
    corner, *names = row.cells[: max(row.filled, 1)]
    if not corner and len(names) > 1 and all(names) and all(other.cells[0] for other in rest):
        # pandas leaves its index without a name, and numbers the columns that have none.
        return not any(map(is_real, names)) or names == [*map(str, range(len(names)))]
    if any(map(is_integer, row.at(*columns))) or _recurs(row, columns, rest):
        return False
    for column, name in enumerate(row.cells[:100]):
        numbers = sum(is_real(other.at(column)[0]) for other in rest)
        if name and not is_real(name) and 4 * numbers > 3 * len(rest):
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
    return named or likely_columns(text, names, body)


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
        if uneven and numeric and not all(map(is_integer, extras)):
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
