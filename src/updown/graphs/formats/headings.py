"""What the names in a header row say about its columns."""

import re

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_VERTEX_WORDS = {"id", "node", "vertex", "name", "label"}
# The words that mark a source and a target, surest first. The weak ones need another word.
_STRONG_PAIRS = [
    ({"source", "src", "origin"}, {"target", "dst", "dest", "destination", "tgt", "trg"}),
    ({"from"}, {"to"}),
]
_WEAK_PAIRS = [({"start"}, {"end"}), ({"1"}, {"2"}), ({"a"}, {"b"})]

_ROW_NUMBERS = {"", "index", "unnamed 0", "edge", "edge id", "row"}
_DOUBTFUL = {"weight", "value", "time", "timestamp", "date", "type", "relation", "cost", "score"}


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORDS.findall(name)]


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns named like a source and a target: Source and Target, node_1 and node_2 ..."""
    words = [_words(name) for name in names[:100]]
    for sources, targets in _STRONG_PAIRS + _WEAK_PAIRS:
        for source, stem in _marked(words, sources):
            for target, other_stem in _marked(words, targets):
                if stem != other_stem or source == target:
                    continue
                if not stem and (sources, targets) in _WEAK_PAIRS:
                    continue
                if set(stem) <= _VERTEX_WORDS or {source, target} == {0, 1}:
                    return source, target
    return None


def _marked(names: list[list[str]], marks: set[str]) -> list[tuple[int, list[str]]]:
    """The columns whose name has one of the marks, each with the rest of its name."""
    return [
        (column, [word for word in words if word not in marks])
        for column, words in enumerate(names)
        if marks.intersection(words)
    ]


def is_direction(name: str) -> bool:
    """Whether a source column's name is one, like `from`, that labels seldom have."""
    return any(sources.intersection(_words(name)) for sources, _ in _STRONG_PAIRS)


def same_shape(name: str, label: str) -> bool:
    """Whether they differ only in a number or a single letter, as node1 and node7 do."""
    stems = [
        re.sub(r"[0-9]+|(?<![A-Za-z])[A-Za-z]$|(?<=[a-z])[A-Z]$", "", each)
        for each in (name, label)
    ]
    return name == label or stems[0] == stems[1] != ""


def numbers_rows(name: str) -> bool:
    return " ".join(_words(name)) in _ROW_NUMBERS and name.isascii()


def may_not_be_ends(names: list[str], columns: tuple[int, int]) -> bool:
    """Whether the names suggest that these columns hold something other than vertices."""
    chosen = [" ".join(_words(names[column])) for column in columns if column < len(names)]
    return any(name in _DOUBTFUL for name in chosen) or (len(names) > 2 and chosen[:1] == ["id"])
