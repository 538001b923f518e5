"""Pajek: `*Vertices`, and then sections of `*Edges` or `*Arcs`, of their lists, or a `*Matrix`."""

from dataclasses import replace

import numpy as np

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges, counts_in, require_backing
from updown.graphs.formats.named import NamedEdges
from updown.graphs.formats.rows import split
from updown.graphs.spellings import whole_number
from updown.graphs.text import Line, Text, lines_of
from updown.graphs.wording import quoted

_ONE_WAY = ("*arcs", "*arcslist", "*matrix")
_TWO_WAY = ("*edges", "*edgeslist")


def read(text: Text, choices: Choices) -> Edges:
    return _Reader(text, choices).read()


class _Reader:
    def __init__(self, text: Text, choices: Choices) -> None:
        self._text, self._edges = text, NamedEdges(text.place, choices)
        self._names: dict[str, str] = {}
        self._size: tuple[int, int] | None = None  # Its line, and the vertices.
        self._first_mode = self._cells = 0  # The rows of a two-mode matrix, and the cells so far.
        self._has_arcs = False

    def read(self) -> Edges:
        self._has_arcs = self._find_arcs()
        section = ""
        for line in lines_of(self._text.blocks()):
            if line.is_comment or not (words := split(line.text, None)):
                continue
            if not words[0].startswith("*"):
                self._read_row(section, line, words)
            elif (section := words[0].lower()) in (*_ONE_WAY, *_TWO_WAY):
                self._cells = 0
            elif self._size:
                self._text.note(line.number, f"skipped {quoted(words[0])} and all that follows")
                break
            elif section == "*vertices":
                self._declare(line, words[1:])
        if self._size is None:
            raise self._text.error(None, "a Pajek file needs the line *Vertices N")
        require_backing(self._text, *self._size, len(self._edges))
        for vertex in range(1, self._size[1] + 1):
            self._edges.vertex(str(vertex))
        edges = self._edges.finish(self._has_arcs, self._names)
        are_ones = isinstance(edges.weights, np.ndarray) and (edges.weights == 1).all()
        return replace(edges, weights=None) if are_ones else edges

    def _find_arcs(self) -> bool:
        """Pajek writes the heading of a section even if that is empty."""
        section = ""
        for line in lines_of(self._text.blocks()):
            if line.text.lstrip().startswith("*"):
                section = line.text.split()[0].lower()
            elif section in _ONE_WAY and line.text.strip() and not line.is_comment:
                return True
        return False

    def _declare(self, line: Line, words: list[str]) -> None:
        if not (counts := counts_in(words[:2])) or counts[0] < counts[-1]:
            raise self._text.error(line.number, "*Vertices needs the number of vertices")
        self._size, self._first_mode = (line.number, counts[0]), sum(counts[1:])

    def _read_row(self, section: str, line: Line, words: list[str]) -> None:
        if section == "*vertices":
            self._names[self._vertex(line, words[0])] = "".join(words[1:2])
        elif section == "*matrix":
            self._read_cells(line, words)
        elif section.endswith("list"):
            for word in words[1:]:
                self._add(section, line, words[0], word, "1")
        elif len(words) < 2:
            raise self._text.error(line.number, f"expected an edge, but found {quoted(line.text)}")
        else:
            # Without a weight, the names of drawing options may follow.
            has_weight = words[2:] and not (words[2].isalpha() and words[3:])
            self._add(section, line, words[0], words[1], words[2] if has_weight else "1")

    def _read_cells(self, line: Line, words: list[str]) -> None:
        width = max(1, (self._size[1] if self._size else 0) - self._first_mode)
        for word in words:
            row, column = divmod(self._cells, width)
            self._cells += 1
            if word.strip("0."):
                self._add("*matrix", line, str(row + 1), str(self._first_mode + column + 1), word)

    def _add(self, section: str, line: Line, source: str, target: str, weight: str) -> None:
        source, target = self._vertex(line, source), self._vertex(line, target)
        self._edges.add(source, target, line.number, weight)
        if self._has_arcs and section in _TWO_WAY:
            self._edges.add(target, source, line.number, weight)

    def _vertex(self, line: Line, word: str) -> str:
        vertex, count = whole_number(word), self._size[1] if self._size else 0
        if vertex is None or not 1 <= vertex <= count:
            cause = f"{quoted(word)} is not among the {count:,} declared vertices"
            raise self._text.error(line.number, f"{cause} (Pajek counts from 1)")
        return str(vertex)
