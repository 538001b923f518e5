"""Generated UDWeave, with the place in Python of each line."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import NamedTuple

from updown.isa.source import Position
from updown.weave.check.scope import PAPER_NAMES, RESERVED
from updown.weave.parse.cursor import KEYWORDS

_LIBRARY = Path(__file__).parent.parent / "lib"
_LANGUAGE = (
    "args assert await case const default do enum exp explicit goto hash max min perflog print"
    " return sizeof sqrt switch typedef udiv uint umod void yield yield_terminate copyOperands"
    " double_words defined"
)
_FAMILIES = re.compile(
    r"(kernel_|KERNEL_|Kernel|tree_|send_|evw_|netid_|sp_|SP_|intersect|INTERSECT|_|u?int[0-9]+_t$)"
)


class Failure(NamedTuple):
    """`message` has places for the two numbers that a lane sends with it."""

    at: Position
    message: str


class Lines:
    def __init__(self) -> None:
        self.texts: list[str] = []
        self.places: list[Position | None] = []
        self._depth = 0

    def add(self, text: str = "", at: Position | None = None) -> None:
        self.texts.append("    " * self._depth + text if text else "")
        self.places.append(at)

    def extend(self, other: "Lines") -> None:
        for text, at in zip(other.texts, other.places, strict=True):
            self.add(text, at)

    @contextmanager
    def block(self, heading: str, at: Position | None = None, end: str = "}") -> Iterator[None]:
        if heading == "else":
            self.texts[-1] += " else {"
        else:
            self.add(f"{heading} {{", at)
        self._depth += 1
        yield
        self._depth -= 1
        self.add(end, at)


class Names:
    """Python's names where UDWeave allows them, and new ones that differ from all of those."""

    def __init__(self, wanted: Iterable[str] = ()) -> None:
        self._taken: set[str] = set(_reserved())
        self._given = {name: self.new(name) for name in wanted}

    def __getitem__(self, name: str) -> str:
        return self._given[name]

    def reserve(self, names: Iterable[str]) -> None:
        self._taken.update(names)

    def new(self, wish: str) -> str:
        stem = re.sub(r"[^A-Za-z0-9_]", lambda found: f"u{ord(found[0]):x}", wish)
        stem = f"own_{stem}" if _FAMILIES.match(stem) else stem
        choices = (f"{stem}_{number}" for number in range(2, len(self._taken) + 3))
        name = stem if stem not in self._taken else next(c for c in choices if c not in self._taken)
        self._taken.add(name)
        return name


@cache
def _reserved() -> frozenset[str]:
    """The language's own, and all that the libraries declare at file level."""
    files = [*(_LIBRARY / "kernels").glob("*.udwh"), *_LIBRARY.glob("intersect*.udwh")]
    text = "\n".join(path.read_text() for path in [*files, _LIBRARY / "bits.udwh"])
    declared = re.findall(r"^[a-z][\w *]* (\w+) ?[({]", text, re.MULTILINE)
    capitals = re.findall(r"\b[A-Z][A-Za-z_]{2,}\b", re.sub("//.*", "", text))
    return frozenset({*KEYWORDS, *RESERVED, *PAPER_NAMES, *_LANGUAGE.split(), *declared, *capitals})
