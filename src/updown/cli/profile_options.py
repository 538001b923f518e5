"""The options that ask why a run took its time: statistics, a profile, a report and a trace."""

import re
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli.groups import panel
from updown.cli.outputs import as_usage_error

if TYPE_CHECKING:
    from updown.machine.run import Run

_DEFAULT_TRACED_LANES = 64
_LANES_NAMED = 8

_option = panel("Where the time goes")
Waits = Annotated[
    bool, _option("--waits", None, "Show waits by line, the critical path and hot spots.")
]


@dataclass(frozen=True)
class Profiling:
    stats: Annotated[
        bool, _option("--stats", None, "Show statistics by event, by lane and by phase.")
    ] = False
    profile: Annotated[
        bool, _option("--profile", None, "Show those, and cycles by source line.")
    ] = False
    waits: Waits = False
    report: Annotated[
        Path | None, _option("--report", "FILE.html", "Write a page with charts of the run.")
    ] = None
    trace: Annotated[
        Path | None, _option("--trace", "FILE.pftrace", "Write a Perfetto trace of some lanes.")
    ] = None
    trace_lanes: Annotated[
        str | None, _option("--trace-lanes", "A-B,C", "The lanes to trace; 0-63 by default.")
    ] = None
    trace_limit: Annotated[
        int | None, _option("--trace-limit", "N", "The most records in the trace (200000).")
    ] = None

    @property
    def outputs(self) -> dict[str, Path | None]:
        return {"--report": self.report, "--trace": self.trace}

    @property
    def is_shown(self) -> bool:
        return self.stats or self.profile

    def resolve(self, lanes: int) -> dict[str, Any]:
        """Check the options at once, before any large input is read."""
        from updown.machine.detail import choose_detail

        if not self.trace and (self.trace_lanes, self.trace_limit) != (None, None):
            raise typer.BadParameter("add --trace FILE", param_hint="--trace-lanes, --trace-limit")
        with as_usage_error("--trace"):
            traced = choose_detail(lanes, [], False, None, self._traced(lanes), self.trace_limit)
        if self.report or self.trace:
            from updown.studies.extra import require_report_extra

            require_report_extra()
        return {
            "profile": "lines" if self.profile else "events" if self.stats or self.report else None,
            "waits": self.waits,
            "trace_lanes": traced.traced,
            "trace_limit": self.trace_limit,
        }

    def _traced(self, lanes: int) -> Iterable[int]:
        if self.trace_lanes is None:
            return range(min(lanes, _DEFAULT_TRACED_LANES) if self.trace else 0)
        return chain.from_iterable(map(_lane_range, self.trace_lanes.split(",")))

    def write_files(self, run: "Run", subject: str) -> None:
        if self.report:
            from updown.studies import write_report

            write_report(run, self.report, subject=subject)
        if self.trace:
            from updown.studies import write_trace

            write_trace(run, self.trace)
            if run.lane_trace and run.lane_trace.cut_short:
                _warn_cut_short(run.lane_trace.cut_short, len(run.lane_trace.lanes))


def _warn_cut_short(lanes: tuple[int, ...], traced: int) -> None:
    named = ", ".join(map(str, lanes[:_LANES_NAMED])) + ", ..." * (len(lanes) > _LANES_NAMED)
    print(
        f"warning: the trace is cut short on {len(lanes):,} of {traced:,} lanes ({named});"
        " raise --trace-limit, or choose fewer --trace-lanes",
        file=sys.stderr,
    )


def _lane_range(text: str) -> range:
    match = re.fullmatch(r" *([0-9]{1,9})(?:-([0-9]{1,9}))? *", text)
    if not match or not (lanes := range(int(match[1]), int(match[2] or match[1]) + 1)):
        raise typer.BadParameter(f"'{text}' is not a lane or a range", param_hint="--trace-lanes")
    return lanes
