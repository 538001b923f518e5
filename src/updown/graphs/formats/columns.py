"""The columns of an edge list that hold its vertices, when neither user nor header says."""

from updown.graphs.formats import headings
from updown.graphs.formats.rows import Row
from updown.graphs.spellings import is_integer, is_real
from updown.graphs.text import Text
from updown.graphs.wording import quoted

_ADVICE = "name the source and the target with --columns"
_ARROWS = {"-", "--", "->", "-->", "<->", "=>", "\N{RIGHTWARDS ARROW}"}
_BITS = {"0", "1", "0.0", "1.0"}
_WIDEST_EDGE = 8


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
    if all(_is_bracketed(row) for row in body):
        raise text.error(body[0].line, "each edge is in brackets; remove them")
    if kind := _other_kind_of_table(body, columns):
        raise text.error(body[0].line, f"{kind}; if it is an edge list, {_ADVICE}")
    return columns


def _is_bracketed(row: Row) -> bool:
    first = row.cells[0]
    return first.startswith(("(", "[", "{")) and not set(first) & set(")]}")


def _other_kind_of_table(body: list[Row], columns: tuple[int, int]) -> str | None:
    width = len(body[0].cells)
    if width < 3 or len(body) < 2:
        return None
    first, second, third = (
        {row.at(column)[0] for row in body} for column in (*columns, columns[1] + 1)
    )
    square = width == len(body) or (width > 3 and width == len(body) + 1)  # The first may be names.
    bits = second | third <= _BITS and (width > 3 or first <= _BITS)
    if bits and (square or width > _WIDEST_EDGE):
        return "this looks like an adjacency matrix"
    if first <= set("aevt") and all(map(is_integer, (second | third) - {"#", ""})):
        return "the first column looks like a record type"
    if first & third and not second & (first | third) and not any(map(is_real, third)):
        return "the middle column looks like a relation between the other two"
    return None
