"""Which reader a text file needs."""

import re
from collections.abc import Callable
from dataclasses import replace

from updown.errors import InputError
from updown.graphs.formats import (
    adjacency,
    dialects,
    dimacs,
    dot,
    edge_list,
    gml,
    graphalytics,
    graphml,
    grids,
    interactions,
    konect,
    lgl,
    ligra,
    matrix_market,
    metis,
    node_link,
    pajek,
)
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.rows import head_table
from updown.graphs.sources import Source
from updown.graphs.spellings import is_real
from updown.graphs.text import Text
from updown.graphs.wording import quoted

EDGE_LISTS = ("edgelist", "named-edgelist")
READERS: dict[str, Callable[[Text, Choices], Edges]] = {
    "mtx": matrix_market.read,
    "metis": metis.read,
    "dimacs": dimacs.read,
    "ligra": ligra.read,
    "adjacency": adjacency.read,
    "graphalytics": graphalytics.read,
    "matrix": grids.read_matrix,
    "edge-index": grids.read_edge_index,
    "graphml": graphml.read,
    "gml": gml.read,
    "pajek": pajek.read,
    "dot": dot.read,
    "json": node_link.read,
    "sif": interactions.read_sif,
    "ntriples": interactions.read_triples,
    "lgl": lgl.read,
}

_EXPORT = "export its edges as CSV, or load it with NetworkX and use Graph.from_networkx"
_FOREIGN_BYTES = {
    rb"version https://git-lfs": "a Git LFS pointer, not the data; fetch that with 'git lfs pull'",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive; unpack it first",
    rb"\xd0\xcf\x11\xe0": "an old Office file, or one with a password; save it as .xlsx or CSV",
    rb"%PDF-|\x89HDF|ARROW1": "not text; export its edges as CSV",
}
_FOREIGN_TEXT = {
    r"<(!doctype html|html)": "a web page, not a graph; the download may have failed",
    r"nodedef>|dl\s+n\s*=": f"a GDF or UCINET file; {_EXPORT}",
}
# These may be one long line, so they are known by their first characters.
_DOCUMENTS = {
    r"<(\?xml|!--|!doctype|graphml|gexf)": "graphml",
    r'[\[{]\s*([\[{"]|$)|[\[{][ \t]*[\r\n]': "json",
}
_OPENINGS = {
    r"\*(vertices|network)\b": "pajek",
    r'((creator|version)\s+("[^"]*"|\S+)\s*)*graph\s*\[': "gml",
}
_SUFFIXES = {
    ".sif": "sif",
    ".lgl": "lgl",
    ".nt": "ntriples",
    ".gml": "gml",
    ".adjlist": "adjacency",
}
_SHAPES = {
    "lgl": (lgl.looks_like, "LGL"),
    "matrix": (grids.looks_like_matrix, "an adjacency matrix, in which 0 is no edge"),
    "edge-index": (grids.looks_like_edge_index, "a row of sources above a row of targets"),
    "sif": (interactions.looks_like_sif, "SIF"),
}
_GUESSED_LISTS = "guessed adjacency lists: on each line a vertex, then its neighbours"


def refuse_foreign_bytes(source: Source) -> None:
    for mark, what in _FOREIGN_BYTES.items():
        if re.match(mark, source.start):
            raise InputError(f"{source.name} is {what}")


def read_text(text: Text, format: str | None, choices: Choices) -> Edges:
    format = format or _marked_format(text)
    if format in READERS:
        if choices.is_about_table:
            raise text.error(
                None, f"--columns and --header are for edge lists, and this is {format}"
            )
        return READERS[format](text, choices)
    if format is not None:
        return edge_list.read(text, replace(choices, insisted=True, as_text=format != "edgelist"))
    is_settled = bool(choices.is_about_table or choices.weight_column or konect.header(text))
    is_settled = is_settled or (dialects.lacks_corner(text) and not grids.looks_like_matrix(text))
    guessed = None if is_settled else _read_unmarked(text, choices)
    return edge_list.read(text, choices) if guessed is None else guessed


def _first_match(marks: dict[str, str], opening: str) -> str | None:
    return next((what for mark, what in marks.items() if re.match(mark, opening, re.I)), None)


def _marked_format(text: Text) -> str | None:
    """The format that the file announces."""
    if what := _first_match(_FOREIGN_TEXT, text.opening.lstrip()):
        raise InputError(f"{text.source.name} is {what}")
    if format := _first_match(_DOCUMENTS, text.opening.lstrip()):
        return format
    if dot.OPENING.match(text.opening):
        return "dot"
    opening = "\n".join(line.text.strip()[:200] for line in text.head_rows[:4])
    if what := _first_match(_FOREIGN_TEXT, opening):
        raise InputError(f"{text.source.name} is {what}")
    if format := _first_match(_DOCUMENTS | _OPENINGS, opening):
        return format
    if text.head_rows and interactions.TRIPLE.fullmatch(text.head_rows[0].text):
        return "ntriples"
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
    named = next((format for end, format in _SUFFIXES.items() if name.endswith(end)), None)
    return named or ("adjacency" if colons and all(colons) else None)


def _read_unmarked(text: Text, choices: Choices) -> Edges | None:
    """Read bare rows as something other than an edge list, if they fit that."""
    if matrix_market.lacks_only_banner(text):
        text.note(text.head_rows[0].number, "guessed Matrix Market from this size line")
        return matrix_market.read(text, choices)
    rows = [line.text.split() for line in text.head_rows]
    are_integers = bool(rows) and all("".join(row).isdecimal() for row in rows)
    if are_integers and not lgl.looks_like(text):
        edges = _try_metis(text, choices, uneven=len(set(map(len, rows))) > 1)
        if edges is not None:
            return edges
    for format, (fits, what) in _SHAPES.items():
        if fits(text):
            text.note(None, f"guessed {what}; if it is an edge list, name its --columns")
            return READERS[format](text, choices)
    if not are_integers:
        separator, table = head_table(text)
        rows = [row.cells[: row.filled] for row in table]
        if separator is None or not all(map(all, rows)):
            return None
        if not all("".join(row).isdecimal() for row in rows):
            return _read_lists_of_names(text, rows, choices)
    if len({row[0] for row in rows}) < len(rows) or len(rows) < 2:
        return None
    if _looks_like_adjacency(rows):
        text.note(None, _GUESSED_LISTS)
        return adjacency.read(text, choices)
    if are_integers and all(len(set(row)) == len(row) > 2 for row in rows):
        text.note(None, "if each row is a vertex and all its neighbours, pass --format adjacency")
    return None


def _read_lists_of_names(text: Text, rows: list[list[str]], choices: Choices) -> Edges | None:
    """Rows of several lengths, whose further cells are labels of other rows, and so no remarks."""
    further = [cell for row in rows for cell in row[2:]]
    labels = {cell for row in rows for cell in row[:2]}
    if len(set(map(len, rows))) < 2 or any(map(is_real, further)):
        return None
    recur = 2 * sum(cell in labels for cell in further) >= max(len(further), 1)
    is_padded = len({len(row.cells) for row in head_table(text)[1]}) == 1
    if not recur and (is_padded or len(set(map(len, rows))) < 3):
        return None
    if len({row[0] for row in rows}) < len(rows):
        return None
    text.note(None, _GUESSED_LISTS)
    if len(rows[0]) == 1 and not any(rows[0][0] in row for row in rows[1:]):
        text.note(None, f"read {quoted(rows[0][0])} as a vertex; if it is a title, remove it")
    return adjacency.read(text, choices)


def _try_metis(text: Text, choices: Choices, *, uneven: bool) -> Edges | None:
    """METIS has no mark, but its counts and its symmetry do not hold by chance."""
    named = text.source.filename.lower().endswith((".graph", ".metis"))
    size = metis.header(text)
    if size is None or not (named or size.edges):
        return None
    try:
        edges = (
            metis.read(text, choices) if size.edges or len(text.head_rows) == 1 or uneven else None
        )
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
