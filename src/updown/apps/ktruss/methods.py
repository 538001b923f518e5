"""The choice among the programs for k-truss, which depends on k."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from updown.apps.options import Says
from updown.apps.triangles.methods import Counting
from updown.errors import InputError

K = Annotated[int | Literal["max"], Says("The truss to find.", 2, 2**31)]


def method_for(options: Mapping[str, Any]) -> str:
    tunes_holding = options.get("binding") is not None or options.get("intersect") == "merge"
    default = "witness" if options.get("k") == 3 and not tunes_holding else "holding"
    return options.get("method") or default


@dataclass(frozen=True, kw_only=True)
class Trussing(Counting):
    k: K = "max"
    method: Annotated[
        Literal["witness", "holding", "paper"] | None,
        "By default witness for k = 3, and otherwise holding; paper is the published algorithm.",
    ] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        binding = self.binding
        object.__setattr__(self, "method", method_for(vars(self)))
        super().__post_init__()
        if not self.seeks_witnesses:
            return
        if self.k != 3:
            raise InputError(f"the method witness finds only the truss for k = 3, not {self.k}")
        if binding is not None:
            raise InputError("a binding needs the method holding; witness places its own tasks")
        object.__setattr__(self, "binding", None)
        object.__setattr__(self, "intersect", "merge")

    @property
    def seeks_witnesses(self) -> bool:
        return self.method == "witness"
