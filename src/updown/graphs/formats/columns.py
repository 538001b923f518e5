"""The columns of an edge list that hold its vertices and weights, when the user does not say."""

import re
from collections.abc import Callable

from updown.errors import InputError
from updown.graphs.formats import headings
from updown.graphs.formats.choices import Choices, find_column
from updown.graphs.formats.rows import Row
from updown.graphs.spellings import is_integer, is_real, whole_number
from updown.graphs.text import Text
from updown.graphs.wording import quoted

_ADVICE = "name the source and the target with --columns"
_ARROWS = {"-", "--", "->", "-->", "<->", "=>", "\N{RIGHTWARDS ARROW}"}
_BITS = {"0", "1", "0.0", "1.0"}
_WIDEST_EDGE = 8
_ZERO = re.compile(r"0+([.,]0*)?([eE][-+]?0+)?")
_DATE = re.compile(r"([0-9]{4}([-/])[0-9]{2}\2[0-9]{2}|([0-9]{1,2}/){2}[0-9]{4})($|[ T][0-9])")
_UNIX_TIME = re.compile(r"([6-9]|[12][0-9])[0-9]{8}([0-9]{3})?(\.[0-9]*)?")  # 1989 to 2065
_INTEGER_LIST = re.compile(r"[\[{][0-9, ]*[\]}]|[0-9]+([,;] ?[0-9]+)+")


def likely_columns(text: Text, names: Row | None, body: list[Row]) -> tuple[int, int]:
    """The first two columns that can hold vertices, unless the table looks like something else."""
    if names is not None:
        firsts = {row.cells[0].casefold() for row in body if not is_real(row.cells[0])}
        if 2 * len(firsts.intersection(map(str.casefold, names.cells))) > max(len(names.cells), 5):
            cause = "this looks like an adjacency matrix, but is not a square of numbers"
            raise text.error(names.line, f"{cause}; remove any totals, remarks or other text")
        skipped = int(names.filled > 2 and headings.numbers_rows(names.cells[0]))
        columns = skipped, skipped + 1
        if headings.may_not_be_ends(names.cells, columns):
            found = ", ".join(map(quoted, names.cells[:12]))
            raise text.error(names.line, f"cannot tell which of {found} are vertices; {_ADVICE}")
    else:
        cells = (enumerate(row.cells[:100]) for row in body)
        used = sorted({at for row in cells for at, cell in row if cell and cell not in _ARROWS})
        columns = (used[0], used[1]) if len(used) > 1 else (0, 1)
        if len(used) > 2 and all(row.cells[0] == str(at) for at, row in enumerate(body)):
            text.note(None, "column 1 counts the rows; if it is an index, pass --columns 2,3")
    if _has_relation(body, columns):
        text.note(None, f"took column {columns[1] + 1} as the relation between its neighbours")
        return columns[0], columns[1] + 1
    if all(_is_bracketed(row) for row in body):
        raise text.error(body[0].line, "each edge is in brackets; remove them")
    if kind := _lists_of_neighbors(body, columns) or _other_kind_of_table(body, columns):
        raise text.error(body[0].line, f"{kind}; if it is an edge list, {_ADVICE}")
    return columns


def _has_relation(body: list[Row], columns: tuple[int, int]) -> bool:
    """Whether the second column says how the first is related to the third."""
    if len(body) < 2 or any(row.filled <= columns[1] + 1 for row in body):
        return False
    first, second, third = ({row.cells[at] for row in body} for at in (*columns, columns[1] + 1))
    if second & (first | third) or any(map(is_real, second)):
        return False
    is_numbered = all(map(is_integer, first | third)) and len(second) < min(len(first), 5)
    if any(map(is_real, third)) and not is_numbered:  # Users, items and ratings look alike.
        return False
    return bool(first & third) or (
        len(second) == 1 and len(third) > 2 and not any(map(is_real, third))
    )


def has_split_labels(body: list[Row]) -> bool:
    """Whether rows that white space divides seem to hold two labels of several words each."""
    if any(" " in cell for row in body for cell in row.cells[:_WIDEST_EDGE]):
        return False  # Such labels are quoted.
    width = min(len(row.cells) for row in body)
    for words in range(2, min(width // 2, _WIDEST_EDGE) + 1):
        sources, targets = (
            {tuple(row.cells[at : at + words]) for row in body} for at in (0, words)
        )
        if sources & targets and not all(is_real(cell) for label in targets for cell in label):
            return True
    return False


def likely_weight(body: list[Row], ends: tuple[int, int]) -> int | None:
    """In a table without names it follows the ends, unless that column holds words or times."""
    column = max(ends) + 1
    cells = [row.cells[column] for row in body if row.filled > column]
    are_times = all(_UNIX_TIME.fullmatch(cell) for cell in cells)
    return column if 2 * sum(map(is_real, cells)) > len(cells) and not are_times else None


def of_named_table(
    place: str, names: list[str], choices: Choices, note: Callable[[str], None]
) -> tuple[int, int, int | None]:
    """The source, target and weight of a table that is known by its names alone."""
    found = ", ".join(map(quoted, names[:12]))

    def find(wanted: str) -> int:
        if (column := find_column(wanted, names)) is None or column >= len(names):
            raise InputError(f"{place}: there is no column {quoted(wanted)} among {found}")
        return column

    if choices.columns:
        ends = find(choices.columns[0]), find(choices.columns[1])
    elif (named := headings.named_ends(names)) is not None:
        ends = named
    else:
        skipped = int(len(names) > 2 and headings.numbers_rows(names[0]))
        if len(names) < 2 or headings.may_not_be_ends(names, ends := (skipped, skipped + 1)):
            raise InputError(f"{place}: cannot tell which of {found} are vertices; {_ADVICE}")
    weight = (
        find(choices.weight_column)
        if choices.weight_column
        else headings.weight_column(names, ends)
    )
    if len(names) > 2:
        note(f"{place}: {describe(names, len(names), ends, weight if choices.weights else None)}")
    return *ends, weight if choices.weights else None


def describe(names: list[str] | None, width: int, ends: tuple[int, int], weight: int | None) -> str:
    called = " ({} and {})".format(*map(quoted, Row(0, names).at(*ends))) if names else ""
    weighed = "" if weight is None else f", with weights in column {weight + 1}"
    options = "--columns picks" if weight is None else "--columns and --weight-column pick"
    chosen = f"columns {ends[0] + 1} and {ends[1] + 1}{called} of {width}"
    return f"edges are {chosen}{weighed}; {options} others"


def _is_bracketed(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("(", "[", "{")) and not set(first) & set(")]}")


def _lists_of_neighbors(body: list[Row], columns: tuple[int, int]) -> str | None:
    sources, targets = zip(*(row.at(*columns) for row in body), strict=True)
    lists = sum(bool(_INTEGER_LIST.fullmatch(cell)) for cell in targets)
    if 4 * lists > len(body) and all(map(is_integer, sources)):
        return f"column {columns[1] + 1} looks like a list of neighbours"
    return None


def _other_kind_of_table(body: list[Row], columns: tuple[int, int]) -> str | None:
    width = len(body[0].cells)
    if width < 3 or len(body) < 2:
        return None
    first, second, third = (
        {row.at(column)[0] for row in body} for column in (*columns, columns[1] + 1)
    )
    square = width == len(body) or (width > 3 and width == len(body) + 1)  # The first may be names.
    bits = second | third <= _BITS and (width > 3 or first <= _BITS)
    if (bits and (square or width > _WIDEST_EDGE)) or _has_empty_diagonal(body):
        return "this looks like an adjacency matrix"
    if first <= set("aevt") and all(map(is_integer, (second | third) - {"#", ""})):
        return "the first column looks like a record type"
    if len(body) == 2 and width > _WIDEST_EDGE and all(map(is_integer, body[0].cells)):
        return "this looks like a row of sources above a row of targets"
    if _are_times(first, second, third):
        return f"column {columns[0] + 1} looks like a time, with the vertices after it"
    return None


def _has_empty_diagonal(body: list[Row]) -> bool:
    """As a matrix of weights has. Its rows may begin with names, and a wide one be only sampled."""
    width = len(body[0].cells)
    for names in (0, 1):
        size = width - names
        shaped = len(body) == size or _WIDEST_EDGE < len(body) < size
        diagonal = (row.at(names + at)[0] for at, row in enumerate(body))
        if size > 2 and shaped and all(map(_ZERO.fullmatch, diagonal)):
            return True
    return False


def _are_times(first: set[str], second: set[str], third: set[str]) -> bool:
    """Whether the first are dates, or numbers above two columns that share their labels."""
    if all(map(_DATE.match, first)):
        return not any(map(_DATE.match, second))
    if 4 * len(second & third) < max(len(second), len(third), 5):
        return False
    times, labels = ([whole_number(cell) for cell in each] for each in (first, second | third))
    if None in times + labels:
        return False
    return min(time or 0 for time in times) > max(label or 0 for label in labels)
