"""GraphML, read as a stream. No entity is expanded, and no other file is opened."""

import re
from typing import NoReturn
from xml.parsers import expat

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.limits import MAX_NESTING
from updown.graphs.text import Text
from updown.graphs.wording import quoted

_NAMES = ("name", "label")
_GENERATED_ID = re.compile(r"n[0-9]+")  # As igraph and yEd number their vertices.
_LONGEST_VALUE = 1 << 16


def read(text: Text, choices: Choices) -> Edges:
    return _Reader(text, choices).read()


class _Reader:
    def __init__(self, text: Text, choices: Choices) -> None:
        self._text, self._weight_name = text, choices.weight_attribute.casefold()
        self._edges = NamedEdges(text.place, choices)
        self._open: list[tuple[str, dict[str, str]]] = []
        self._roles: dict[str, str] = {}  # Of keys: "edge" for a weight, "node" for a name.
        self._names: dict[str, str] = {}
        self._value: str | None = None  # While one is being read.
        self._default_weight = self._weight = ""
        self._directed: bool | None = None
        self._graphs = 0
        self._parser = parser = expat.ParserCreate(namespace_separator=" ")
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._characters
        parser.EntityDeclHandler = parser.SkippedEntityHandler = self._refuse_entity

    def read(self) -> Edges:
        try:
            for chunk in self._text.source.chunks():
                self._parser.Parse(chunk)
            self._parser.Parse(b"", True)
        except expat.ExpatError as problem:
            cause = f"the XML is damaged or cut short ({expat.ErrorString(problem.code)})"
            raise self._text.error(problem.lineno, cause) from None
        except (ValueError, LookupError):
            self._fail("the XML's encoding is not one that can be read; save it as UTF-8")
        if not self._graphs:
            self._fail("the file holds no graph")
        are_generated = all(map(_GENERATED_ID.fullmatch, self._edges.codes))
        return self._edges.finish(self._directed, self._names if are_generated else {})

    def _fail(self, cause: str) -> NoReturn:
        raise self._text.error(self._parser.CurrentLineNumber, cause) from None

    def _refuse_entity(self, name: str, *_: object) -> None:
        self._fail(f"the XML uses the entity {quoted(name)}, and entities are not expanded")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        parent, about = self._open[-1] if self._open else ("", {})
        if len(self._open) == MAX_NESTING:
            self._fail(f"the XML is nested more than {MAX_NESTING} deep")
        self._open.append((name, attributes))
        if not parent and name != "graphml":
            self._fail(f"this XML is {quoted(name)}, not GraphML; export GraphML or CSV")
        elif name == "key":
            self._declare(attributes)
        elif name == "graph" and parent == "graphml":
            if self._graphs:
                self._fail("the file holds a second graph; keep one")
            self._graphs, self._directed = 1, attributes.get("edgedefault") == "directed"
        elif name == "node" and parent == "graph":
            self._edges.vertex(self._need(attributes, "id"))
        elif name == "edge" and parent == "graph":
            self._weight = self._default_weight
        elif name == "hyperedge":
            self._fail("a hyperedge has no place in a graph")
        elif (name == "data" and self._roles.get(attributes.get("key", "")) == parent) or (
            name == "default" and self._roles.get(about.get("id", "")) == "edge"
        ):
            self._value = ""

    def _declare(self, key: dict[str, str]) -> None:
        name, owner = key.get("attr.name", key.get("id", "")).casefold(), key.get("for", "all")
        if name == self._weight_name and owner in ("edge", "all"):
            self._roles[self._need(key, "id")] = "edge"
        elif name in _NAMES and owner in ("node", "all"):
            self._roles[self._need(key, "id")] = "node"

    def _need(self, attributes: dict[str, str], name: str) -> str:
        if name not in attributes:
            self._fail(f"this {self._open[-1][0]} has no {name}")
        return attributes[name]

    def _characters(self, data: str) -> None:
        if self._value is not None and len(self._value) < _LONGEST_VALUE:
            self._value += data

    def _end(self, _: str) -> None:
        name, attributes = self._open[-1]
        parent, about = self._open[-2] if self._open[1:] else ("", {})
        if name == "edge" and parent == "graph":
            self._add_edge(attributes)
        elif self._value is not None and name in ("data", "default"):
            value, self._value = self._value.strip(), None
            if parent == "key":
                self._default_weight = value
            elif parent == "edge":
                self._weight = value
            else:
                self._names[about.get("id", "")] = value
        self._open.pop()

    def _add_edge(self, edge: dict[str, str]) -> None:
        source, target = self._need(edge, "source"), self._need(edge, "target")
        line = self._parser.CurrentLineNumber
        self._edges.add(source, target, line, self._weight)
        if edge.get("directed") in ("false", "0") and self._directed:
            self._edges.add(target, source, line, self._weight)
        elif edge.get("directed") in ("true", "1") and not self._directed:
            self._text.note(None, "the graph is undirected, so its directed edges are read so too")
