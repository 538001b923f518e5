"""What `project` gives."""

from dataclasses import dataclass
from typing import Any

JSON_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Projection:
    """`cycles` is projected and was not simulated. It likely lies between `low` and `high`."""

    app: str
    input: str
    nodes: int
    cycles: int
    low: int
    high: int
    limit: str
    most_useful_nodes: int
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
