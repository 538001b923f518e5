"""What `compare` gives."""

import copy
from dataclasses import dataclass
from typing import Any

JSON_FORMAT = 1


@dataclass(frozen=True, kw_only=True)
class Comparison:
    """What changed from run A to run B."""

    speedup: float | None
    """A's cycles over B's, or None if B took no cycles."""
    _details: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"format": JSON_FORMAT, "speedup": self.speedup, **copy.deepcopy(self._details)}

    def __repr__(self) -> str:
        a, b = (self._details[side]["cycles"] for side in "ab")
        speedup = "" if self.speedup is None else f", a speed-up of {self.speedup:.3g}"
        return f"<from {a:,} to {b:,} cycles{speedup}>"
