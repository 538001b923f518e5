"""Graphviz's DOT. The libraries that read it take milliseconds an edge, or need Graphviz itself."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product
from typing import NamedTuple

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.limits import MAX_NESTING
from updown.graphs.text import Text
from updown.graphs.wording import quoted

_BLANK = r"(?:\s+|//.*|/\*(?s:.*?)\*/|\#.*)*+"
OPENING = re.compile(
    _BLANK + r"""(strict\s+)?(di)?graph(\s+("[^"\n]*"|[^\s{"]+))?\s*\{(?![}'])""", re.IGNORECASE
)
_TOKEN = re.compile(
    _BLANK + r'(?:(?P<mark>--|->|[\[\]{}=;,:+<])|"(?P<string>(?:[^"\\]++|\\(?s:.))*+)"'
    r"|(?P<word>-?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)|(?:\w|[^\0-\x7f])+)"
    r"|(?P<end>\Z)|(?P<stray>.))"
)
_ANGLE = re.compile("[<>]")
_KEYWORDS = {"strict", "graph", "digraph", "subgraph", "node", "edge"}
# An edge between two groups stands for all pairs, so a short file could mean billions.
_FREE_EDGES = 1 << 22


class _Token(NamedTuple):
    kind: str  # A mark or keyword itself, "name", "end" or "stray".
    text: str
    line: int


def read(text: Text, choices: Choices) -> Edges:
    return _Parser(text, choices).graph()


def _tokens(whole: str) -> Iterator[_Token]:
    at, line, counted = 0, 1, 0
    while match := _TOKEN.match(whole, at):
        kind, at = match.lastgroup or "end", match.end()
        line, counted = line + whole.count("\n", counted, match.start(kind)), match.start(kind)
        value = match[kind]
        if kind == "string":
            yield _Token("name", value.replace("\\\n", "").replace('\\"', '"'), line)
        elif kind == "word":
            yield _Token(value.lower() if value.lower() in _KEYWORDS else "name", value, line)
        elif value == "<":
            start, depth = at, 1
            while depth and (angle := _ANGLE.search(whole, at)):
                at, depth = angle.end(), depth + (1 if angle[0] == "<" else -1)
            yield _Token("stray" if depth else "name", whole[start : at - 1] or "<", line)
        else:
            yield _Token(value if kind == "mark" else kind, value, line)


class _Parser:
    def __init__(self, text: Text, choices: Choices) -> None:
        whole = text.whole()
        self._text, self._weight_name = text, choices.weight_attribute
        self._edges, self._most_edges = NamedEdges(text.place, choices), _FREE_EDGES + len(whole)
        self._tokens = _tokens(whole)
        self._next = next(self._tokens)
        self._arrow, self._has_weights = "--", False

    def _take(self, kind: str) -> _Token | None:
        if self._next.kind != kind:
            return None
        taken, self._next = self._next, next(self._tokens)
        return taken

    def _need(self, kind: str) -> _Token:
        if taken := self._take(kind):
            return taken
        found = "the end of the file" if self._next.kind == "end" else quoted(self._next.text)
        wanted = {"name": "a name", "end": "the end of the only graph"}.get(kind, repr(kind))
        raise self._text.error(self._next.line, f"expected {wanted} in DOT, but found {found}")

    def graph(self) -> Edges:
        self._take("strict")
        if self._take("digraph"):
            self._arrow = "->"
        else:
            self._need("graph")
        self._take("name")
        self._block("1", 0)  # Graphviz's default.
        self._need("end")
        edges = self._edges.finish(self._arrow == "->")
        return edges if self._has_weights else replace(edges, weights=None)

    def _block(self, weight: str, depth: int) -> dict[str, None]:
        """Returns the vertices in it. `weight` is that of an edge that states none."""
        if depth > MAX_NESTING:
            raise self._text.error(self._next.line, f"nested more than {MAX_NESTING} deep")
        vertices: dict[str, None] = {}
        self._need("{")
        while not self._take("}"):
            if self._take("edge"):
                weight = self._attributes(weight)
            elif self._take("graph") or self._take("node"):
                self._attributes(None)
            elif not (self._take(";") or self._take(",")):
                vertices |= self._statement(weight, depth)
        return vertices

    def _statement(self, weight: str, depth: int) -> dict[str, None]:
        line, groups = self._next.line, [self._group(weight, depth)]
        while self._take(self._arrow):
            groups.append(self._group(weight, depth))
        weight = self._attributes(weight if groups[1:] else None)
        for sources, targets in pairwise(groups):
            if len(self._edges) + len(sources) * len(targets) > self._most_edges:
                raise self._text.error(line, f"groups make more than {self._most_edges:,} edges")
            for source, target in product(sources, targets):
                self._edges.add(source, target, line, weight)
        return {vertex: None for group in groups for vertex in group}

    def _group(self, weight: str, depth: int) -> dict[str, None]:
        if self._take("subgraph"):
            self._take("name")
            return self._block(weight, depth + 1)
        if self._next.kind == "{":
            return self._block(weight, depth + 1)
        names = [self._name()]
        if self._take("="):  # An attribute of the graph.
            self._name()
            return {}
        while True:
            while self._take(":"):  # A port.
                self._name()
            self._edges.vertex(names[-1])
            if not (self._take(",") and self._next.kind == "name"):
                return dict.fromkeys(names)
            names.append(self._name())

    def _name(self) -> str:
        parts = [self._need("name").text]
        while self._take("+"):
            parts.append(self._need("name").text)
        return "".join(parts)

    def _attributes(self, weight: str | None) -> str:
        """Returns the weight afterwards. None is for the attributes of something that has none."""
        while self._take("["):
            while not self._take("]"):
                name = self._name()
                value = self._name() if self._take("=") else ""
                if name == self._weight_name and weight is not None:
                    weight, self._has_weights = value.strip(), True
                _ = self._take(",") or self._take(";")
        return weight or ""
