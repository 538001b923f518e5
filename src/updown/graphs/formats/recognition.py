"""Which reader a text file needs."""

import re
from collections.abc import Callable
from dataclasses import replace

from updown.errors import InputError
from updown.graphs.formats import (
    adjacency,
    dimacs,
    edge_list,
    graphalytics,
    konect,
    ligra,
    matrix_market,
    metis,
)
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.layout import Choices
from updown.graphs.sources import Source
from updown.graphs.text import Text

EDGE_LISTS = ("edgelist", "named-edgelist")
READERS: dict[str, Callable[[Text], Edges]] = {
    "mtx": matrix_market.read,
    "metis": metis.read,
    "dimacs": dimacs.read,
    "ligra": ligra.read,
    "adjacency": adjacency.read,
    "graphalytics": graphalytics.read,
}

_EXPORT = "export its edges as CSV, or load it with NetworkX and use Graph.from_networkx"
_FOREIGN_BYTES = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch that with 'git lfs pull'",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive; unpack it first",
    rb"PAR1\x15|\xd0\xcf\x11\xe0|%PDF-|\x93NUMPY|\x89HDF": "not text; export its edges as CSV",
}
_FOREIGN_TEXT = {
    r"<(!doctype html|html)": "a web page, not a graph; the download may have failed",
    r"<(\?xml|graphml|gexf)": f"XML; {_EXPORT}",
    r'[\[{]\s*([\[{"]|\n|$)': f"JSON; {_EXPORT}",
    r"\*(vertices|network)\b": f"a Pajek file; {_EXPORT}",
    r'(creator\s+".*\n(version.*\n)?)?\s*graph\s*\[': f"a GML file; {_EXPORT}",
    r"(strict\s+)?(di)?graph\b[^\n{]*\s*\{(?![}'])": f"a Graphviz file; {_EXPORT}",
    r"nodedef>|dl\s+n\s*=": f"a GDF or UCINET file; {_EXPORT}",
}


def refuse_foreign_bytes(source: Source) -> None:
    for mark, what in _FOREIGN_BYTES.items():
        if re.match(mark, source.start):
            raise InputError(f"{source.name} is {what}")


def read_text(text: Text, format: str | None, choices: Choices) -> Edges:
    format = format or _marked_format(text)
    has_choices = choices.columns is not None or choices.header is not None
    if format in READERS:
        if has_choices:
            raise text.error(
                None, f"--columns and --header are for edge lists, and this is {format}"
            )
        return READERS[format](text)
    if format is not None:
        return edge_list.read(text, replace(choices, insisted=True, as_text=format != "edgelist"))
    guessed = None if has_choices or konect.header(text) else _read_unmarked(text)
    return edge_list.read(text, choices) if guessed is None else guessed


def _marked_format(text: Text) -> str | None:
    """The format that the file announces."""
    opening = "\n".join(line.text.strip()[:200] for line in text.head_rows[:4])
    for mark, what in _FOREIGN_TEXT.items():
        if re.match(mark, opening, re.IGNORECASE):
            raise InputError(f"{text.source.name} is {what}")
    if matrix_market.banner(text):
        return "mtx"
    if ligra.has_keyword(text):
        return "ligra"
    if dimacs.problem_line(text):
        return "dimacs"
    name = text.source.filename.lower()
    if name.endswith(".tgf"):
        raise InputError(f"{text.source.name} is a TGF file; keep only its lines below the #")
    if any(line.text.split()[:2] == ["#NODES", "NId"] for line in text.opening_comments):
        advice = "keep only its lines below #EDGES"
        raise InputError(f"{text.source.name} is a SNAP network with a table of nodes; {advice}")
    if name.endswith(".properties"):
        raise InputError(f"{text.source.name} only describes a graph; pass its .v or .e file")
    if name.endswith(".v") or graphalytics.partner(text):
        return "graphalytics"
    if name.endswith(".e"):
        text.note(None, "found no .v file beside it, so vertices without an edge are unknown")
    colons = [re.match(r'\s*[^\s:,;|"]+:(\s|$)', line.text) for line in text.head_rows]
    return "adjacency" if name.endswith(".adjlist") or (colons and all(colons)) else None


def _read_unmarked(text: Text) -> Edges | None:
    """Read rows of bare integers as something other than an edge list, if they fit that."""
    if matrix_market.lacks_only_banner(text):
        text.note(text.head_rows[0].number, "guessed Matrix Market from this size line")
        return matrix_market.read(text)
    rows = [line.text.split() for line in text.head_rows]
    if not all(word.isdecimal() for row in rows for word in row):
        return None
    if (edges := _try_metis(text, uneven=len(set(map(len, rows))) > 1)) is not None:
        return edges
    if len({row[0] for row in rows}) < len(rows) or len(rows) < 2:
        return None
    if _looks_like_adjacency(rows):
        text.note(None, "guessed adjacency lists: on each line a vertex, then its neighbours")
        return adjacency.read(text)
    if all(len(set(row)) == len(row) > 2 for row in rows):
        text.note(None, "if each row is a vertex and all its neighbours, pass --format adjacency")
    return None


def _try_metis(text: Text, *, uneven: bool) -> Edges | None:
    """METIS has no mark, but its counts and its symmetry do not hold by chance."""
    named = text.source.filename.lower().endswith((".graph", ".metis"))
    size = metis.header(text)
    if size is None or not (named or size.edges):
        return None
    try:
        edges = metis.read(text) if size.edges or len(text.head_rows) == 1 or uneven else None
    except InputError:
        if named and uneven:
            raise
        return None
    if edges is not None and not named:
        text.note(size.line, "guessed METIS; if this line is an edge, pass --format edgelist")
    return edges


def _looks_like_adjacency(rows: list[list[str]]) -> bool:
    """Two row lengths alone may be optional weights, and a short last row a file cut short."""
    vertices = [int(row[0][:30]) for row in rows]
    if any(len(set(row[1:])) < len(row) - 1 for row in rows):
        return False
    widths = {len(row) for row in rows[:-1]}
    if len(widths | {len(rows[-1])}) > 2 and len(widths) > 1:
        return vertices == sorted(vertices) or _is_closed(rows)
    arcs = {(row[0], neighbor) for row in rows for neighbor in row[1:]}
    symmetric = all((target, source) in arcs for source, target in arcs)
    return symmetric and max(map(len, rows)) > 2


def _is_closed(rows: list[list[str]]) -> bool:
    return {word for row in rows for word in row} == {row[0] for row in rows}
