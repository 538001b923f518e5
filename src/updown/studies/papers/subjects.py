"""The papers' own graphs: how to get each, and whether a run on it fits the time."""

import re
from dataclasses import dataclass

from updown.studies.papers.bench import Bench, Input
from updown.studies.papers.claims import Claim, Row, figure

_RMAT = re.compile(r"(?:graph500|rmat)-scale(\d+)-ef16")


@dataclass(frozen=True)
class Subject:
    name: str  # The paper's, and that of its file.
    edges: float
    minutes: float  # About what one run takes the host.
    needs_own_draw: bool = False  # No other graph of its model will do.

    @property
    def generator(self) -> str | None:
        if self.name.startswith("Theory-"):
            return f"theory:{self.name.removeprefix('Theory-')}"
        found = None if self.needs_own_draw else _RMAT.fullmatch(self.name)
        return found and f"graph500:{found[1]}"

    @property
    def size(self) -> str:
        return f"{self.name}, {figure(self.edges / 1e6)} M edges"

    def fits(self, bench: Bench) -> bool:
        return self.minutes <= bench.sizes.minutes

    def find(self, bench: Bench) -> Input | None:
        """None if there is to be no run."""
        if not self.fits(bench):
            return None
        given = bench.file(self.name, round(self.edges))
        return given or (bench.generated(self.generator) if self.generator else None)

    def excuse(self, bench: Bench, claim: Claim) -> Row:
        """The row of a claim, if `find` gives None."""
        if self.fits(bench):
            return claim.needs(self.name)
        file = "" if self.generator else ", and its file"
        minutes = figure(float(f"{self.minutes:.2g}"))
        return claim.too_large(f"A run on {self.name} needs about {minutes} minutes{file}.")
