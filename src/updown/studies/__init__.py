"""Reports, traces, sweeps, projections, comparisons and the papers' experiments."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from updown.studies.comparison.comparing import compare
    from updown.studies.comparison.record import Comparison
    from updown.studies.papers import reproduce
    from updown.studies.points import Point, Sweep
    from updown.studies.projection.projecting import project
    from updown.studies.projection.record import Projection
    from updown.studies.report import write_report
    from updown.studies.sweeping import sweep
    from updown.studies.trace import write_trace

__all__ = [
    "Comparison",
    "Point",
    "Projection",
    "Sweep",
    "compare",
    "project",
    "reproduce",
    "sweep",
    "write_report",
    "write_trace",
]

# Loaded on first use, so that a command can look into this package without waiting for NumPy.
_HOMES = {
    "Comparison": "comparison.record",
    "Point": "points",
    "Projection": "projection.record",
    "Sweep": "points",
    "compare": "comparison.comparing",
    "project": "projection.projecting",
    "reproduce": "papers",
    "sweep": "sweeping",
    "write_report": "report",
    "write_trace": "trace",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'updown.studies' has no attribute '{name}'")
    return getattr(import_module(f"updown.studies.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
