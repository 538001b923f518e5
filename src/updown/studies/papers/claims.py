"""A published figure, our figure for it, and the verdict."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

Verdict = Literal[
    "agrees",
    "differs",
    "projected to agree",
    "projected to differ",
    "too large to run",
    "needs a file",
]
# The paper's input, algorithm and machine; something in the place of one; or a fact of an input.
Kind = Literal["like for like", "stand-in", "input"]


class Projected(NamedTuple):
    value: float
    low: float
    high: float


class Control(NamedTuple):
    """The same figure from an experiment in which one thing is changed."""

    change: str
    value: float
    remark: str = ""


@dataclass(frozen=True)
class Tolerance:
    """A factor either way from the published figure, or else fixed bounds."""

    text: str
    factor: float = 1.0
    bounds: tuple[float, float] | None = None
    kind: Kind = "stand-in"


# A tolerance follows from what the two experiments have in common, never from our figure.
EXACT = Tolerance("none", kind="input")
SAME_KERNEL = Tolerance("a factor of 1.1", 1.1, kind="like for like")
SAME_INPUT = Tolerance("a factor of 1.25", 1.25, kind="like for like")
OTHER_ALGORITHM = Tolerance("a factor of 1.25", 1.25)
OTHER_INPUT = Tolerance("a factor of 1.5", 1.5)
OTHER_CPU = Tolerance("a factor of 2", 2.0)


def paper_range(low: float, high: float) -> Tolerance:
    return Tolerance(f"the paper's range, {low:g} to {high:g}", bounds=(low, high))


@dataclass(frozen=True)
class Claim:
    quantity: str
    source: str  # The figure, table or section.
    published: float | tuple[float, float]
    unit: str
    size: str
    tolerance: Tolerance

    @property
    def span(self) -> tuple[float, float]:
        """The published range, which is a point for most figures."""
        return self.published if isinstance(self.published, tuple) else (self.published,) * 2

    @property
    def accepted(self) -> tuple[float, float]:
        (low, high), factor = self.span, self.tolerance.factor
        return self.tolerance.bounds or (low / factor, high * factor)

    def accepts(self, value: float) -> bool:
        low, high = self.accepted
        return low <= value <= high

    def judge(self, ours: float, size: str, evidence: str) -> "Row":
        return Row(self, "agrees" if self.accepts(ours) else "differs", evidence, ours, size)

    def judge_projection(self, ours: Projected, size: str, evidence: str) -> "Row":
        agrees = self.accepts(ours.value)
        verdict: Verdict = "projected to agree" if agrees else "projected to differ"
        return Row(self, verdict, evidence, None, size, ours)

    def too_large(self, why: str) -> "Row":
        return Row(self, "too large to run", why)

    def needs(self, graph: str) -> "Row":
        return Row(self, "needs a file", f"Give --graphs a folder with a file named {graph}.*")


@dataclass(frozen=True)
class Row:
    claim: Claim
    verdict: Verdict
    evidence: str  # From the runs; or why there were none.
    ours: float | None = None
    size: str | None = None
    projected: Projected | None = None
    control: Control | None = None

    def beside(self, control: Control | None) -> "Row":
        return replace(self, control=control)

    @property
    def control_agrees(self) -> bool:
        """If the row differs, the control's change is then shown to be the cause."""
        return self.control is not None and self.claim.accepts(self.control.value)

    def to_dict(self) -> dict[str, Any]:
        claim = self.claim
        return {
            "quantity": claim.quantity,
            "unit": claim.unit,
            "kind": claim.tolerance.kind,
            "published": {**_ends(claim.span), "source": claim.source, "size": claim.size},
            "ours": None if self.ours is None else {"value": self.ours, "size": self.size},
            "projected": self.projected and self.projected._asdict() | {"size": self.size},
            "tolerance": {**_ends(claim.accepted), "text": claim.tolerance.text},
            "verdict": self.verdict,
            "evidence": self.evidence,
            "control": self.control and self.control._asdict() | {"agrees": self.control_agrees},
        }


def _ends(span: tuple[float, float]) -> dict[str, float]:
    return {"low": span[0], "high": span[1]}


def figure(value: float) -> str:
    """Three significant digits, or all those before the point."""
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
