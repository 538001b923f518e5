"""What `project` gives."""

from dataclasses import dataclass
from typing import Any

JSON_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Projection:
    """`cycles` is projected and was not simulated. It likely lies between `low` and `high`."""

    app: str
    """The application's name."""
    input: str
    """The input for which the run is projected."""
    nodes: int
    """The size of the projected machine."""
    cycles: int
    """The best estimate of the run's cycles."""
    low: int
    """The lower end of the likely range of cycles."""
    high: int
    """The upper end of that range."""
    limit: str
    """The projected bottleneck."""
    most_useful_nodes: int
    """The smallest machine that no larger one beats by a tenth."""
    _details: dict[str, Any]
    _evidence: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        figures = ("cycles", "low", "high", "limit", "most_useful_nodes")
        projected = {key: getattr(self, key) for key in figures} | self._details
        subject = {"app": self.app, "input": self.input, "nodes": self.nodes}
        return {"format": JSON_FORMAT, **subject, "projected": projected, **self._evidence}

    def __repr__(self) -> str:
        return (
            f"<{self.app} of {self.input} on {self.nodes:,} nodes: projected {self.cycles:,}"
            f" cycles, {self.low:,} to {self.high:,}>"
        )
