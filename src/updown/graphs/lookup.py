"""From a label that a user gives to its vertex, or to a hint at what was meant."""

from bisect import bisect_left
from contextlib import suppress
from difflib import get_close_matches
from typing import Any

from updown.errors import InputError
from updown.graphs.graph import Graph
from updown.graphs.labels import Labels, is_text
from updown.graphs.shuffling import unshuffled, vertex_from_original
from updown.graphs.wording import quoted

# Comparing spellings is slow, so a large graph offers only the labels that sort nearby.
_LABELS_COMPARED = 5_000
_LONGEST_COMPARED = 200


def find_vertex(graph: Graph, given: int | str) -> int:
    """The index of the vertex with this label. An integer may be given as text."""
    labels = unshuffled(graph).labels
    with suppress(ValueError):
        label: Any = str(given) if is_text(labels) else int(str(given))
        index = bisect_left(labels, label)
        if index < len(labels) and labels[index] == label:
            return vertex_from_original(graph, index)
    raise InputError(f"the graph has no vertex {quoted(given)}; {_hint(labels, str(given))}")


def _hint(labels: Labels, given: str) -> str:
    if not len(labels):
        return "it has no vertices at all"
    if not is_text(labels):
        low, high = int(labels[0]), int(labels[-1])
        return f"its labels run from {low} to {high}" + ", with gaps" * (high - low >= len(labels))
    if (near := _nearest(labels, given)) is not None:
        return f"did you mean {quoted(near)}?"
    return f"its labels are text, such as {quoted(labels[0])}"


def _nearest(labels: Labels, given: str) -> str | None:
    folded = given.casefold()
    if same := next((label for label in labels if label.casefold() == folded), None):
        return str(same)
    first = max(bisect_left(labels, given) - _LABELS_COMPARED, 0)
    nearby: dict[str, str] = {
        label.casefold()[:_LONGEST_COMPARED]: label
        for label in labels[first : first + 2 * _LABELS_COMPARED]
    }
    close = get_close_matches(folded[:_LONGEST_COMPARED], nearby, n=1)
    return nearby[close[0]] if close else None
