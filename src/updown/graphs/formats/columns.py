"""The columns of an edge list that hold its vertices, when neither user nor header says."""

import re

from updown.graphs.formats import headings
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
_INTEGER_LIST = re.compile(r"[\[{][0-9, ]*[\]}]|[0-9]+([,;] ?[0-9]+)+")


def likely_columns(text: Text, names: Row | None, body: list[Row]) -> tuple[int, int]:
    """The first two columns that can hold vertices, unless the table looks like something else."""
    if names is not None:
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
    if all(_is_bracketed(row) for row in body):
        raise text.error(body[0].line, "each edge is in brackets; remove them")
    if kind := _lists_of_neighbors(body, columns) or _other_kind_of_table(body, columns):
        raise text.error(body[0].line, f"{kind}; if it is an edge list, {_ADVICE}")
    return columns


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
    if first & third and not second & (first | third) and not any(map(is_real, third)):
        return "the middle column looks like a relation between the other two"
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
