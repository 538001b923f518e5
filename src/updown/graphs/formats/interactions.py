"""Lists that name a relation between the ends: Cytoscape's SIF, and N-Triples."""

import re

from updown.graphs.formats.choices import Choices
from updown.graphs.formats.edges import Edges
from updown.graphs.formats.named import NamedEdges
from updown.graphs.formats.rows import split
from updown.graphs.spellings import is_real
from updown.graphs.text import Text, lines_of
from updown.graphs.wording import counted, quoted

_TERM = r"(?:<([^<>\s]*)>|(_:\S*[^\s.]))"
TRIPLE = re.compile(rf'\s*{_TERM}\s*<[^<>\s]*>\s*(?:{_TERM}\s*(?:<[^<>\s]*>\s*)?|".*)\.\s*(#.*)?')


def _separator(text: Text) -> str | None:
    return "\t" if any("\t" in line.text.strip() for line in text.head_rows) else None


def _head(text: Text) -> list[list[str]]:
    separator = _separator(text)
    return [list(filter(None, split(line.text, separator))) for line in text.head_rows]


def has_relations(text: Text) -> bool:
    """Whether the second words of the lines are a few relations, with targets after each."""
    rows = _head(text)
    relations = {row[1] for row in rows if row[1:]}
    sources, targets = {row[0] for row in rows if row}, {cell for row in rows for cell in row[2:]}
    return (
        all(len(row) != 2 for row in rows)
        and 0 < 2 * len(relations) <= sum(len(row) > 2 for row in rows)
        and not any(map(is_real, relations))
        and relations.isdisjoint(sources | targets)
        and not sources.isdisjoint(targets)
    )


def looks_like_sif(text: Text) -> bool:
    """With one target on every line, it is read as any other table of triples."""
    return len(set(map(len, _head(text)))) > 1 and has_relations(text)


def read_sif(text: Text, choices: Choices) -> Edges:
    edges, separator = NamedEdges(text.place, choices), _separator(text)
    for line in lines_of(text.blocks()):
        words = [] if line.is_comment else list(filter(None, split(line.text, separator)))
        if len(words) == 2:
            cause = f"expected a source, a relation and targets, but found {quoted(line.text)}"
            raise text.error(line.number, cause)
        for word in words[:1]:
            edges.vertex(text.label(word))
        for word in words[2:]:
            edges.add(text.label(words[0]), text.label(word), line.number)
    if not edges.codes:
        raise text.error(None, "the file holds no vertices")
    return edges.finish()


def read_triples(text: Text, choices: Choices) -> Edges:
    edges, literals = NamedEdges(text.place, choices), 0
    for line in lines_of(text.blocks()):
        if line.is_comment or not line.text.strip():
            continue
        if not (match := TRIPLE.fullmatch(line.text)):
            cause = f"expected <subject> <predicate> <object> ., but found {quoted(line.text)}"
            raise text.error(line.number, cause)
        subject = text.label(match[1] or match[2] or "")
        if target := match[3] or match[4]:
            edges.add(subject, text.label(target), line.number)
        else:
            literals += 1
            edges.vertex(subject)
    if literals:
        text.note(None, f"skipped {counted(literals, 'triple')} whose object is a value")
    return edges.finish(directed=True)
