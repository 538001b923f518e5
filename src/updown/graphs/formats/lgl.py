"""LGL: a line `# VERTEX`, and below it each neighbour with an optional weight."""

from collections.abc import Iterator

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.spellings import is_real
from updown.graphs.text import Text, lines_of
from updown.graphs.wording import quoted


def _words(line: str) -> list[str]:
    """The mark is a word even if the name follows at once."""
    line = line.strip()
    return ["#", *line[1:].split()] if line.startswith("#") else line.split()


def _with_sources(rows: list[list[str]]) -> Iterator[tuple[str, list[str]]]:
    source = ""
    for row in rows:
        if row[0] == "#":
            source = row[-1]
        else:
            yield source, row


def looks_like(text: Text) -> bool:
    """An edge list may have comments of one word too, but not among its labels."""
    rows = [_words(line.text) for line in text.head]
    names = [row[-1] for row in rows if row[0] == "#"]
    below = [row for row in rows if row[0] != "#"]
    if not (below and rows[0][0] == "#" and all(len(row) == 2 for row in rows if row[0] == "#")):
        return False
    if not all(len(row) == 1 or (len(row) == 2 and is_real(row[1])) for row in below):
        return False
    if all(len(row) == 1 for row in below):
        return not any(mark in row[0] for row in below for mark in ",;|")
    if any(row[0] == name for name, row in _with_sources(rows)):
        return False  # Then the comments number parts of an edge list.
    is_divided = any(row[0] == "#" for row in rows[rows.index(below[0]) :])
    alike = {is_real(name) for name in names} == {is_real(row[0]) for row in below}
    is_named_again = not {row[0] for row in below}.isdisjoint(names)
    return is_divided and len(set(names)) == len(names) and (is_named_again or alike)


def read(text: Text, choices: Choices) -> Edges:
    edges, source = NamedEdges(text.place, choices), None
    for line in lines_of(text.blocks()):
        match _words(line.text):
            case []:
                pass
            case ["#", name]:
                edges.vertex(source := text.label(name))
            case [name, *weight] if source is not None and name != "#" and len(weight) < 2:
                edges.add(source, text.label(name), line.number, "".join(weight))
            case _:
                expected = "'# VERTEX', or below that a neighbour and its weight"
                raise text.error(line.number, f"expected {expected}, but found {quoted(line.text)}")
    if source is None:
        raise text.error(None, "the file holds no vertices")
    return edges.finish(directed=False)
