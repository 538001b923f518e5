"""The choice between our program and the paper's, which triangle count and k-truss share."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from updown.apps.mining import Mining
from updown.lib import kvmsr
from updown.machine.machine import Machine
from updown.machine.memory import DramArray


@dataclass(frozen=True, kw_only=True)
class Counting(Mining):
    method: Annotated[
        Literal["holding", "paper"] | None,
        "By default holding; paper is the published algorithm, which always merges.",
    ] = None

    def __post_init__(self) -> None:
        binding = self.binding
        super().__post_init__()
        if self.method is None:
            object.__setattr__(self, "method", "holding")
        if self.follows_paper:
            object.__setattr__(self, "intersect", "merge")
            object.__setattr__(self, "binding", binding)

    @property
    def follows_paper(self) -> bool:
        return self.method == "paper"

    def job(
        self, machine: Machine, thread: str, keys: int, data: DramArray, /, **arguments: Any
    ) -> kvmsr.Job:
        """Without a binding, the paper's program deals its maps to the lanes itself."""
        if self.binding is None:
            return kvmsr.job(machine, keys, thread=thread, map_binding="user", **arguments)
        return super().job(machine, thread, keys, data, **arguments)
