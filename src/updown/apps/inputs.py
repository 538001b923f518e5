"""The kinds of input. This loads no NumPy, since help pages need it."""

from typing import NamedTuple


class Kind(NamedTuple):
    contents: str
    generators: tuple[str, ...] = ()
    units: str = ""  # A generator makes 2^N of these.
    has_files: bool = True

    @property
    def forms(self) -> str:
        if not self.generators:
            return "its name"
        generators = ":N, ".join(self.generators) + ":N"
        files = "a file, - for standard input, or " * self.has_files
        return f"{files}a generator of 2^N {self.units} ({generators})"

    @property
    def help(self) -> str:
        return f"{self.contents[0].upper()}{self.contents[1:]}: {self.forms}."


# The command line reads these two. An application with any other kind is given the name.
GRAPH = Kind("a graph", ("graph500", "rmat", "er", "forest-fire"), "vertices")
NUMBERS = Kind("a list of numbers", ("random",), "numbers")
RECORDS = Kind("records", ("agile",), "records")
NAMED = {"graph": GRAPH, "numbers": NUMBERS, "file": Kind("a file")}
