"""PageRank's methods, and the program of each."""

from dataclasses import dataclass
from typing import Annotated, Literal

from updown.apps.placement import Traversal


@dataclass(frozen=True, kw_only=True)
class Ranking(Traversal):
    method: Annotated[
        Literal["owners", "edgemap", "push", "gauss-seidel", "data-driven"] | None,
        "By default owners; or push with --binding, and edgemap with --without.",
    ] = None  # type: ignore[assignment]

    @property
    def pushes(self) -> bool:
        return self.method in ("push", "data-driven")

    @property
    def has_owners(self) -> bool:
        return self.method in ("owners", "gauss-seidel")

    @property
    def is_asynchronous(self) -> bool:
        return self.method in ("gauss-seidel", "data-driven")

    @property
    def source(self) -> str:
        own = f"{self.method}.udw".replace("-", "_")
        return own if self.is_asynchronous else super().source
