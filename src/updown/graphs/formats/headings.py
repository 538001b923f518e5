"""What the names in a header row say about its columns."""

import re
from collections.abc import Iterator

_WORDS = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[0-9]+")
_VERTEX_WORDS = {"id", "node", "vertex", "name", "label"}
# The words that mark a source and a target, surest first. The weak ones need another word.
_STRONG_PAIRS = [
    ({"source", "src", "origin"}, {"target", "dst", "dest", "destination", "tgt", "trg"}),
    ({"from"}, {"to"}),
    ({"sender"}, {"receiver", "recipient"}),
    ({"subject"}, {"object"}),
]
_START_AND_END = ({"start"}, {"end"})
_WEAK_PAIRS = [_START_AND_END, ({"1"}, {"2"}), ({"a"}, {"b"})]

_ROW_NUMBERS = {"", "index", "unnamed 0", "edge", "edge id", "row"}
_DOUBTFUL = {"weight", "value", "time", "timestamp", "date", "type", "relation", "cost", "score"}

_RELATIONS = {"relation", "predicate", "interaction", "relationship", "rel", "r", "p"}
# Surest first.
_WEIGHTS = [
    "weight",
    "weights",
    "wt",
    "w",
    "cost",
    "distance",
    "length",
    "value",
    "capacity",
    "score",
]
_UNNAMED = re.compile(r"(|V|X|_c|f|col|column ?)[0-9]+", re.IGNORECASE)
_NEO4J_END = re.compile(r".*:(?:START|END)_ID(?:\((.+)\))?(?:\{.*\})?")


def _words(name: str) -> list[str]:
    return [word.lower() for word in _WORDS.findall(name)]


def named_ends(names: list[str]) -> tuple[int, int] | None:
    """The columns named like a source and a target: Source and Target, node_1 and node_2 ..."""
    ends = [
        [at for at, name in enumerate(names[:100]) if mark in name]
        for mark in (":START_ID", ":END_ID")
    ]
    if all(ends):
        return ends[0][0], ends[1][0]
    for source, target, stem in _pairs(names, _STRONG_PAIRS + _WEAK_PAIRS):
        if set(stem) <= _VERTEX_WORDS or {source, target} == {0, 1}:
            return source, target
    words = [_words(name) for name in names[:100]]
    if ["head"] in words and ["tail"] in words[words.index(["head"]) + 2 :]:
        return words.index(["head"]), words.index(["tail"])
    first = int(len(words) == 4 and numbers_rows(names[0]))
    if len(words) != first + 3 or _is_measure(words[-1]):
        return None
    is_between_equals = words[-2] == ["type"] and same_shape(names[first], names[-1])
    return (
        (first, first + 2) if is_between_equals or _RELATIONS.intersection(words[-2][:1]) else None
    )


def id_spaces(source: str, target: str) -> tuple[str, str] | None:
    """Neo4j's names for the sets of IDs in two columns, if those are different sets."""
    first, second = (_NEO4J_END.fullmatch(name) for name in (source, target))
    if not (first and second) or first[1] == second[1]:
        return None
    return first[1] or "global", second[1] or "global"


def weight_column(names: list[str], ends: tuple[int, int]) -> int | None:
    """The column named like a weight; or, if the names are a tool's own, the one after the ends."""
    others = {
        " ".join(_words(name.partition(":")[0])).removeprefix("edge "): column
        for column, name in reversed(list(enumerate(names[:100])))
        if column not in ends
    }
    if found := next((name for name in _WEIGHTS if name in others), None):
        return others[found]
    after = max(ends) + 1
    return after if after < len(names) and _UNNAMED.fullmatch(names[after]) else None


def _pairs(
    names: list[str], marks: list[tuple[set[str], set[str]]]
) -> Iterator[tuple[int, int, list[str]]]:
    """Columns whose names differ only in a pair of marks, with the words that they share."""
    words = [_words(name) for name in names[:100]]
    for sources, targets in marks:
        for source, stem in _marked(words, sources):
            for target, other_stem in _marked(words, targets):
                bare = not stem and (sources, targets) in _WEAK_PAIRS
                if stem == other_stem and source != target and not (bare or _is_measure(stem)):
                    yield source, target, stem


def _is_measure(words: list[str]) -> bool:
    return bool(words) and words[-1] in _DOUBTFUL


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
    chosen = [_words(names[column]) for column in columns if column < len(names)]
    if len(names) <= 2:
        return any(" ".join(words) in _DOUBTFUL for words in chosen)
    # A pair such as from_account and to_account may be the ends, or only describe them.
    rivals = [pair[:2] for pair in _pairs(names, [*_STRONG_PAIRS, _START_AND_END])]
    elsewhere = bool(rivals) and columns not in rivals
    return elsewhere or any(map(_is_measure, chosen)) or chosen[:1] == [["id"]]
