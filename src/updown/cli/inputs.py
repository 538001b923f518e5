"""The kinds of INPUT, and the generators of each."""

import os
from typing import NamedTuple

import typer


class Kind(NamedTuple):
    contents: str
    generators: tuple[str, ...]
    units: str  # A generator makes 2^N of these.

    @property
    def forms(self) -> str:
        generators = ":N, ".join(self.generators) + ":N"
        return f"a file, - for standard input, or a generator of 2^N {self.units} ({generators})"

    @property
    def help(self) -> str:
        return f"{self.contents[0].upper()}{self.contents[1:]}: {self.forms}."

    def refuse_other_generator(self, source: str) -> None:
        name, colon, _ = source.partition(":")
        other = next((kind for kind in _KINDS if colon and name in kind.generators), self)
        if other is not self and not os.path.lexists(source):
            cause = f"{name}:N generates {other.contents}, not {self.contents}; give {self.forms}"
            raise typer.BadParameter(cause, param_hint="INPUT")


GRAPH = Kind("a graph", ("graph500", "rmat", "er", "forest-fire"), "vertices")
NUMBERS = Kind("a list of numbers", ("random",), "numbers")
RECORDS = Kind("records", ("agile",), "records")
TRIPLES = Kind("triples", ("triples",), "triples")
READS = Kind("DNA reads", ("genome",), "bases")
_KINDS = (GRAPH, NUMBERS, RECORDS, TRIPLES, READS)
