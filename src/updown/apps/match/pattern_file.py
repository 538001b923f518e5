"""Reads a pattern's TOML, and checks it against the schema."""

import keyword
import os
import re
import tomllib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from updown.apps.match import selection
from updown.apps.match.conditions import ConditionReader, constant
from updown.apps.match.pattern import Comparison, Constant, Fact, Pattern, Variable
from updown.apps.match.planner import MAX_VALUES
from updown.apps.match.unification import unify
from updown.errors import InputError
from updown.files import read_source
from updown.graphs.wording import printable, quoted
from updown.records.schema import Attribute, EdgeType, Schema, VertexType

FORMAT = 1
MAX_FACTS = 48
MAX_CONDITIONS = 256
MAX_PATTERNS = 64

PatternSource = str | os.PathLike[str]

_BUILT_IN = {"agile": Path(__file__).with_name("agile.toml")}
_KEYS = ("format", "name", "report", "edges", "where", "vertices")
_END = r"""('[^']*'|"[^"]*"|\w+)"""
_EDGE = re.compile(rf"(?:(\w+)\s*:\s*)?{_END}\s+(\S.*?)\s+{_END}")
_MAX_EDGE_CHARACTERS = 300

_Named = TypeVar("_Named", VertexType, EdgeType, Attribute)


def load_patterns(
    sources: PatternSource | Sequence[PatternSource], schema: Schema
) -> list[Pattern]:
    """Each is a built-in pattern's name, or that of a file."""
    listed = sources if isinstance(sources, list | tuple) else [sources]
    if not 1 <= len(listed) <= MAX_PATTERNS:
        raise InputError(f"give 1 to {MAX_PATTERNS} patterns, not {len(listed)}")
    patterns: dict[str, Pattern] = {}
    for source in listed:
        pattern = _load(source, schema)
        if patterns.setdefault(pattern.name, pattern) is not pattern:
            raise InputError(f"two patterns are named {quoted(pattern.name)}; set `name` in one")
    return list(patterns.values())


def _load(source: object, schema: Schema) -> Pattern:
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a pattern is a name or a path, not {type(source).__name__}")
    path = _BUILT_IN.get(source, Path(source)) if isinstance(source, str) else Path(source)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises for a name that is too long.)
        raise InputError(
            f"there is no pattern {quoted(source)}: name a file, or {' or '.join(_BUILT_IN)}"
        )
    text, origin = read_source(path), printable(os.fspath(source))
    with _within(origin):
        try:
            document = tomllib.loads(text)
        except ValueError as problem:
            raise InputError(problem) from None
        except RecursionError:
            raise InputError("it is nested too deeply to be a pattern") from None
        return _Reader(schema).pattern(document, path.stem, origin)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as problem:
        raise InputError(f"{place}: {problem}") from None


def _lines(document: dict[str, Any], key: str, most: int) -> Iterator[tuple[str, str]]:
    """The entries of a list, each with its place for messages."""
    lines = document.get(key, [])
    if not isinstance(lines, list) or not all(isinstance(line, str) for line in lines):
        raise InputError(f"{key} must be a list of texts in quotes")
    if len(lines) > most:
        raise InputError(f"{key} has {len(lines):,} entries, and the limit is {most}")
    return ((f"{key}, entry {n} ({quoted(line)})", line) for n, line in enumerate(lines, 1))


def _find(what: str, name: object, choices: Sequence[_Named]) -> tuple[int, _Named]:
    for number, choice in enumerate(choices):
        if choice.name == name:
            return number, choice
    names = ", ".join(printable(choice.name) for choice in choices) or "none"
    raise InputError(f"the schema has no {what} {quoted(name)}; it has {names}")


@dataclass
class _Element:
    """A vertex or an edge of the pattern. Its fact grows as attributes are used."""

    type: VertexType | EdgeType
    fact: Fact | None  # None for a vertex of a type that no record declares.
    vertex: Variable | None = None
    linked: bool = False
    used: dict[int, Variable] = field(default_factory=dict)

    def facts(self) -> Iterator[Fact]:
        """An edge vouches for its ends, so they need no record unless it is read."""
        if self.fact and (self.used or not self.linked):
            attributes = tuple(sorted(self.used))
            more = [(selection.FIRST_ATTRIBUTE + i, self.used[i]) for i in attributes]
            yield replace(self.fact, words=(*self.fact.words, *more), attributes=attributes)


class _Reader:
    def __init__(self, schema: Schema) -> None:
        self._schema = schema
        self._elements: dict[str, _Element] = {}

    def pattern(self, document: dict[str, Any], stem: str, origin: str) -> Pattern:
        version, name = document.get("format", FORMAT), document.get("name", stem)
        if type(version) is not int:
            raise InputError("format must be a whole number, without quotes")
        if version != FORMAT:
            raise InputError(f"its format is {version}, and this version reads {FORMAT}")
        for key in document:
            if key not in _KEYS:
                raise InputError(f"a pattern has no key {quoted(key)}; it has {', '.join(_KEYS)}")
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError("name must be one line of text in quotes")
        self._add_elements(document)

        reader = ConditionReader(self._lookup, self._schema.day_first)
        conditions: list[Comparison] = []
        for place, line in _lines(document, "where", MAX_CONDITIONS):
            with _within(place):
                conditions += reader.comparisons(line)
                if len(conditions) > MAX_CONDITIONS:
                    raise InputError(f"a pattern has at most {MAX_CONDITIONS} comparisons")
        report = {}
        for place, line in _lines(document, "report", MAX_VALUES):
            with _within(place):
                variable = reader.variable(line)
                report[variable.name] = variable
        if not report:
            raise InputError("report must list at least one vertex or attribute")

        facts = [fact for element in self._elements.values() for fact in element.facts()]
        if len(facts) > MAX_FACTS:
            raise InputError(f"it needs {len(facts)} records for a match; the limit is {MAX_FACTS}")
        return unify(Pattern(name, origin, tuple(facts), tuple(conditions), report))

    def _add_elements(self, document: dict[str, Any]) -> None:
        vertices = document.get("vertices")
        if not isinstance(vertices, dict) or not 1 <= len(vertices) <= 2 * MAX_FACTS:
            raise InputError(f"it needs a table [vertices], with 1 to {2 * MAX_FACTS} names")
        for name, type_name in vertices.items():
            with _within(f"vertices.{printable(name)}"):
                if name in _KEYS and isinstance(type_name, list):
                    raise InputError(f"{name} must come before the line [vertices]")
                self._elements[self._new_name(name)] = self._vertex(name, type_name)
        for place, line in _lines(document, "edges", MAX_FACTS):
            with _within(place):
                parts = len(line) <= _MAX_EDGE_CHARACTERS and _EDGE.fullmatch(line.strip())
                if not parts:
                    raise InputError("an edge is SOURCE TYPE TARGET, or NAME: SOURCE TYPE TARGET")
                name = self._new_name(parts[1]) if parts[1] else place
                self._elements[name] = self._edge(parts[2], parts[3], parts[4])
        for name, element in self._elements.items():
            if element.fact is None and not element.linked:
                raise InputError(
                    f"vertices.{name}: it has no edge, and no record declares its type"
                )

    def _new_name(self, name: str) -> str:
        if not (name.isidentifier() and name.isascii()) or keyword.iskeyword(name):
            raise InputError(
                f"{quoted(name)} cannot be a name; use ASCII letters, digits and _, begin with a"
                " letter, and avoid Python's keywords"
            )
        if name in self._elements:
            raise InputError(f"the name {name} is taken")
        return name

    def _vertex(self, name: str, type_name: object) -> _Element:
        _, described = _find("vertex type", type_name, self._schema.vertex_types)
        vertex, fact = Variable(name, described.id_kind, described.prefix), None
        for number, record in enumerate(self._schema.record_types):
            if record.declares_vertex and record.name == described.name:
                fact = Fact(number, ((selection.SOURCE, vertex),))
        return _Element(described, fact, vertex)

    def _edge(self, source: str, type_name: str, target: str) -> _Element:
        number, described = _find("edge type", type_name, self._schema.edge_types)
        record = [each.edge_type for each in self._schema.record_types].index(number)
        words, end_types = [], []
        for text, types, word in (
            (source, described.source_types, selection.SOURCE),
            (target, described.target_types, selection.TARGET),
        ):
            term, vertex_type = self._end(text, [self._schema.vertex_types[i] for i in types])
            words.append((word, term))
            end_types.append(self._schema.vertex_types.index(vertex_type))
        return _Element(described, Fact(record, tuple(words), tuple(end_types)))

    def _end(self, text: str, allowed: list[VertexType]) -> tuple[Variable | Constant, VertexType]:
        names = " or ".join(printable(each.name) for each in allowed)
        if not text.isidentifier():
            if len(allowed) > 1:
                raise InputError(f"{text} could be of type {names}; name it, and use == in where")
            like = Variable(text, allowed[0].id_kind, allowed[0].prefix)
            return constant(text[1:-1] if text[0] in "'\"" else text, like), allowed[0]
        element = self._elements.get(text)
        if element is None or element.vertex is None:
            raise InputError(f"{quoted(text)} is not in [vertices]")
        if element.type not in allowed:
            raise InputError(f"{text} is of type {printable(element.type.name)}, not {names}")
        element.linked = True
        return element.vertex, allowed[allowed.index(element.type)]

    def _lookup(self, name: str, attribute: str | None) -> Variable:
        if not (element := self._elements.get(name)):
            raise InputError(f"{quoted(name)} is neither in [vertices] nor the name of an edge")
        if attribute is None:
            if element.vertex is None:
                raise InputError(f"{name} is an edge; name one of its attributes")
            return element.vertex
        what = f"{printable(element.type.name)} attribute"
        place, described = _find(what, attribute, element.type.attributes)
        return element.used.setdefault(place, Variable(f"{name}.{attribute}", described.kind))
