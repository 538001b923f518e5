"""What each of the authors' applications expects in its files of little-endian 64-bit words."""

from dataclasses import dataclass, replace
from typing import Literal

VERTEX_SUFFIX, LIST_SUFFIX = "_gv.bin", "_nl.bin"
ORIGINAL_LIST_SUFFIX = "_orig_nl.bin"
WORD = "<i8"

# `vertices` is their count before splitting, `records` after it, and `words` that of the lists.
Count = Literal["vertices", "records", "arcs", "words"]
# `vertex` is the one of which a record is a part. `offset` is where its list starts, in words.
# `first` and `end` bound the parts of a split vertex, and `parts` has the two as its halves.
Field = Literal["degree", "id", "vertex", "offset", "arcs before", "first", "end", "parts"]


@dataclass(frozen=True)
class Layout:
    vertex_header: tuple[Count, ...]
    record: tuple[Field | int, ...]  # A number is a constant, which is not read.
    list_header: tuple[Count, ...] | None  # None if the lists follow the records, in one file.
    padding: int | None = None  # What fills each list to a multiple of eight words.
    stride: int = 1  # The words for each neighbour. Any but the first are 0.
    # By falling degree; and with "oriented", each edge is listed only at its higher number.
    order: Literal["given", "by degree", "oriented"] = "given"
    directed: bool = False
    # Parts replace their vertex, or follow all the vertices and leave it an empty list.
    parts: Literal["none", "in place", "appended"] = "none"
    splits_at_limit: bool = True  # A vertex of exactly the largest degree is split too.
    also: Literal["", "transpose", "original lists"] = ""


_ONE = 0x3FF0_0000_0000_0000  # As a double.
_SPLIT: tuple[Field, ...] = ("degree", "id", "offset", "vertex", "first", "end")
_PADDED: tuple[Field, ...] = ("offset", "degree", "arcs before", "id")

_TRIANGLES = Layout(("records",), ("degree", "id", 0), ("words",), order="by degree")
_KCORE = Layout(("records", "arcs"), (*_PADDED, 0, 0, 0, 0), ("words",), padding=0, directed=True)
_PAGERANK = Layout(
    ("vertices", "records"),
    (*_SPLIT, _ONE, 0),
    ("arcs", "words"),
    padding=-1,
    parts="appended",
    also="original lists",
)

LAYOUTS = {
    "triangles": _TRIANGLES,
    "ktruss": replace(_TRIANGLES, stride=2, order="oriented"),
    "kcore": _KCORE,
    "strong-components": replace(_KCORE, also="transpose"),
    "louvain": replace(_KCORE, record=(*_PADDED, 1, "id", *[0] * 10), directed=False),
    "pagerank": _PAGERANK,
    "fastsim3": replace(_PAGERANK, record=(*_SPLIT, 0, -1), splits_at_limit=False, also=""),
    "push-pull": Layout(
        ("vertices", "records", "words"),
        ("degree", "vertex", "id", 0, -1, -1, "parts", "degree"),
        None,
        directed=True,
        parts="in place",
    ),
}
