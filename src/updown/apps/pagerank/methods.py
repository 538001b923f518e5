"""PageRank's methods, the program of each, and the walk that they rank by."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from updown.apps.options import Says
from updown.apps.placement import Traversal
from updown.errors import InputError
from updown.machine.allocator import DEFAULT_BLOCK

USUAL_DAMPING = 0.85


@dataclass(frozen=True, kw_only=True)
class Ranking(Traversal):
    method: Annotated[
        Literal["owners", "edgemap", "push", "gauss-seidel", "data-driven", "general"] | None,
        "By default owners; or push with --binding or --max-degree, edgemap with --without, and"
        " general with weights, a personalization or a damping.",
    ] = None  # type: ignore[assignment]
    weighted: Annotated[bool, "Follow edges in proportion to their weights."] = False
    personalization: Annotated[
        list[Any] | None, Says("Jump only to these vertices; repeat it.", metavar="LABEL[=WEIGHT]")
    ] = None
    damping: Annotated[float, Says("The chance of following an edge.", 0, 0.999)] = USUAL_DAMPING

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.method != "general" and not self._is_usual:
            raise InputError("weights, a personalization and a damping need the method general")
        if self.method == "general" and (self.memory_nodes or self.block_size != DEFAULT_BLOCK):
            raise InputError("the method general places its own data")

    @property
    def _is_usual(self) -> bool:
        return not self.weighted and self.personalization is None and self.damping == USUAL_DAMPING

    def _default_method(self) -> str:
        return super()._default_method() if self._is_usual else "general"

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
