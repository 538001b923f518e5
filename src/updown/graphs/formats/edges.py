"""What every reader returns, and the steps that readers share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from updown.graphs import csr
from updown.graphs.labels import Labels, number
from updown.graphs.limits import require_room
from updown.graphs.spellings import whole_number
from updown.graphs.text import Line, Text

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

    def __len__(self) -> int:
        return len(self.ends) // 2


class Collector:
    """Ends of edges, gathered block by block so that no declared count is trusted with memory."""

    def __init__(self, text: Text) -> None:
        self._name = text.source.name
        self._parts: list[csr.Integers] = [np.empty(0, np.int32)]
        self.edges = 0

    def add(self, ends: csr.Integers) -> None:
        small = ends.dtype == np.int32 or (
            ends.min(initial=0) >= 0 and ends.max(initial=0) < 1 << 31
        )
        self._parts.append(ends.astype(np.int32, copy=False) if small else ends)
        self.edges += len(ends) // 2
        require_room(self._name, 0, self.edges)

    def take(self) -> NDArray[np.int32]:
        """Everything added, as int64 if int32 is too small. The collector lets go of it."""
        parts, self._parts = self._parts, []
        return np.concatenate(parts)


def interleave(sources: csr.Integers, targets: csr.Integers) -> csr.Integers:
    return np.stack([sources, targets], axis=1).reshape(-1)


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
    require_room(text.place(line), vertices, 0)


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
    return Edges(labels, vertex[interleave(ends[0::2], ends[1::2] + len(left))])
