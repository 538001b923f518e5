"""What every reader returns, and the steps that readers share."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from updown.bulk import pages
from updown.bulk.columns import Column, transformed
from updown.graphs import csr
from updown.graphs.labels import Labels, number
from updown.graphs.limits import require_room
from updown.graphs.pieces import Pieces
from updown.graphs.spellings import whole_number
from updown.graphs.text import Line, Text
from updown.graphs.weights import Listed

# A count of vertices costs memory but no room in the file, so only so many may lack an edge.
_FREE_VERTICES = 1 << 22
_VERTICES_PER_EDGE = 64


@dataclass(frozen=True)
class Edges:
    """Edges as a file lists them, self-loops and repeats included."""

    labels: Labels
    ends: NDArray[np.int32]  # indices of labels: source, target, source, target ...
    symmetric: bool = False  # The file says that each edge stands for both directions.
    directed: bool = False  # It says that each has one direction. Most files say neither.
    weights: Listed = None  # One for each edge.

    def __len__(self) -> int:
        return len(self.ends) // 2


class Collector:
    """Ends of edges, gathered block by block so that no declared count is trusted with memory."""

    def __init__(self) -> None:
        self._column = Column(np.int32)

    @property
    def edges(self) -> int:
        return len(self._column) // 2

    def add(self, ends: csr.Integers) -> None:
        ends = narrowed(ends)
        if ends.dtype.itemsize > self._column.dtype.itemsize:
            earlier, self._column = self._column.array(), Column(np.int64)
            self.add_all(earlier)
        self._column.append(ends)

    def add_all(self, ends: csr.Integers) -> None:
        """For more than a block."""
        for piece in pages.walk(ends):
            self.add(piece)

    def take(self) -> NDArray[np.int32]:
        """Everything added, as int64 if int32 is too small. The collector lets go of it."""
        column, self._column = self._column, Column(np.int32)
        return column.array()


def narrowed(values: csr.Integers) -> csr.Integers:
    """As int32 if that holds them, and otherwise as int64."""
    fits = values.dtype == np.int32 or 0 <= int(np.bitwise_or.reduce(values)) < 1 << 31
    return values.astype(np.int32 if fits else np.int64, copy=False)


def renamed(ends: csr.Integers, vertices: csr.Integers) -> NDArray[np.int32]:
    """Each end e becomes `vertices[e]`."""
    return transformed(ends, vertices.take, np.int32)


def separate_sides(edges: Edges, names: tuple[str, str]) -> Edges:
    """The sources and the targets become different vertices, even where their labels are equal."""
    (left, sources), (right, targets) = (number(edges.ends[side::2]) for side in (0, 1))
    ends = interleave(sources, targets).astype(np.int32)
    apart = two_sided(edges.labels[left], edges.labels[right], ends, names)
    return replace(edges, labels=apart.labels, ends=apart.ends)


def ends_of_lists(offsets: csr.Integers, targets: csr.Integers) -> NDArray[np.int32]:
    collector = Collector()
    pieces = Pieces(offsets, targets)
    for ends in pieces.in_order(lambda rows: interleave(rows.sources, rows.targets)):
        collector.add(ends)
    return collector.take()


def interleave(sources: csr.Integers, targets: csr.Integers) -> csr.Integers:
    ends = np.empty(2 * len(sources), np.result_type(sources, targets))
    ends[0::2], ends[1::2] = sources, targets
    return ends


def counts_in(words: list[str]) -> list[int] | None:
    """The words as counts, if all of them are."""
    values = [whole_number(word) for word in words]
    counts = [value for value in values if value is not None and value >= 0]
    return counts if len(counts) == len(words) else None


def counts_in_comment(line: Line) -> list[int]:
    return counts_in(line.text.strip().lstrip("%#").split()) or []


def require_backing(text: Text, line: int, vertices: int, edges: int) -> None:
    """Refuse a declared size that the declared edges cannot account for."""
    if vertices > _FREE_VERTICES + _VERTICES_PER_EDGE * edges:
        raise text.error(line, f"{vertices:,} vertices are declared, too many for {edges:,} edges")
    require_room(text.place(line), vertices)


def require_count(text: Text, line: int, what: str, declared: int, found: int) -> None:
    if declared != found:
        hint = "; the file may be cut short" if found < declared else ""
        raise text.error(line, f"declares {declared:,} {what}, but the file has {found:,}{hint}")


def two_sided(
    left: Labels, right: Labels, ends: NDArray[np.int32], names: tuple[str, str]
) -> Edges:
    """Edges whose sources index `left` and whose targets index `right`, a separate set."""
    spelled = [
        f"{name}:{label}"
        for name, side in zip(names, (left, right), strict=True)
        for label in side.tolist()
    ]
    labels, vertex = number(np.array(spelled, dtype=object))

    def vertices(piece: csr.Integers) -> csr.Integers:
        return vertex[interleave(piece[0::2], piece[1::2] + len(left))]

    return Edges(labels, transformed(ends, vertices, np.int32))
