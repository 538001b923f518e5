"""Gathers the edges of a file that names its vertices one by one."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Mapping

import numpy as np

from updown.graphs.formats import weight_list
from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Collector, Edges, renamed
from updown.graphs.labels import number

_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
_EDGES_PER_PIECE = 1 << 15


class NamedEdges:
    """`place` says where the line, or whatever else counts the edges, is."""

    def __init__(self, place: Callable[[int], str], choices: Choices) -> None:
        self.codes: dict[str, int] = {}
        self._wants_weights = choices.weights
        self._collector, self._weights = Collector(), weight_list.WeightList(place)
        self._ends, self._lines = array("i"), array("q")
        self._texts: list[str] = []

    def __len__(self) -> int:
        return self._collector.edges + len(self._lines)

    def vertex(self, name: str) -> int:
        name = name if name.isascii() else unicodedata.normalize("NFC", name)
        return self.codes.setdefault(name, len(self.codes))

    def add(self, source: str, target: str, line: int, weight: str = "") -> None:
        self._ends.extend((self.vertex(source), self.vertex(target)))
        self._lines.append(line)
        self._texts.append(weight)
        if len(self._lines) == _EDGES_PER_PIECE:
            self._pass_on()

    def add_codes(self, ends: np.ndarray) -> None:
        """Edges whose weights the caller keeps."""
        self._collector.add(ends)

    def _pass_on(self) -> None:
        self._collector.add(np.array(self._ends, np.int32))
        if self._wants_weights:
            self._weights.add(weight_list.of_texts(self._texts, self._lines))
        self._ends, self._lines, self._texts = array("i"), array("q"), []

    def finish(self, directed: bool | None = None, names: Mapping[str, str] = {}) -> Edges:
        """The `names` replace the file's IDs, if each vertex has one of its own."""
        self._pass_on()
        spelled = list(self.codes)
        names = {unicodedata.normalize("NFC", key): name for key, name in names.items()}
        if len({names.get(each) for each in spelled} - {None, ""}) == len(spelled):
            spelled = [names[each] for each in spelled]
        are_integers = all(map(_INTEGER.fullmatch, spelled))
        labels, vertex = number(np.array([*map(int, spelled)] if are_integers else spelled, object))
        ends = renamed(self._collector.take(), vertex)
        return Edges(labels, ends, directed is False, directed is True, self._weights.take())
