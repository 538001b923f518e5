"""The choice among the programs for k-truss, which depends on k."""

from dataclasses import dataclass
from typing import Annotated, Literal

from updown.apps.options import Says
from updown.apps.triangles.methods import Counting
from updown.errors import InputError

K = Annotated[int | Literal["max"], Says("The truss to find.", 2, 2**31)]


@dataclass(frozen=True, kw_only=True)
class Trussing(Counting):
    k: K = "max"
    method: Annotated[
        Literal["witness", "holding", "paper"] | None,
        "By default holding; or for k = 3, witness. paper is the published algorithm.",
    ] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        tunes_holding = self.binding is not None or self.intersect == "merge"
        if self.method is None and self.k == 3 and not tunes_holding:
            object.__setattr__(self, "method", "witness")
        if not self.seeks_witnesses:
            super().__post_init__()
            return
        if self.k != 3:
            raise InputError(f"the method witness finds only the truss for k = 3, not {self.k}")
        if self.binding is not None:
            raise InputError("a binding needs the method holding; witness places its own tasks")
        super().__post_init__()
        object.__setattr__(self, "binding", None)

    @property
    def seeks_witnesses(self) -> bool:
        return self.method == "witness"
