"""The options that look for a program's mistakes."""

import sys
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli.groups import panel
from updown.cli.outputs import as_usage_error

if TYPE_CHECKING:
    from updown.machine.output import Print
    from updown.machine.run import Run

_option = panel("Finding mistakes")
Races = Annotated[bool, _option("--races", None, "Report accesses to memory that nothing orders.")]


@dataclass(frozen=True)
class Debugging:
    races: Races = False
    debug: Annotated[
        bool, _option("--debug", None, "Fault outside an array, and on memory that was freed.")
    ] = False
    watch_memory: Annotated[
        list[str] | None,
        _option("--watch-memory", "PLACE", "Show each access to an array, element or address."),
    ] = None
    watch: Annotated[
        list[int] | None, _option("--watch", "LANE", "Show this lane's events on standard error.")
    ] = None
    watch_instructions: Annotated[
        bool, _option("--watch-instructions", "", "Show the watched lanes' instructions too.")
    ] = False

    def resolve(self) -> dict[str, Any]:
        from updown.machine.following import read_watched

        if self.watch_instructions and not self.watch:
            raise typer.BadParameter("add --watch LANE", param_hint="--watch-instructions")
        with as_usage_error("--watch-memory"):
            read_watched(self.watch_memory or [])
        return {
            "races": self.races,
            "debug": self.debug,
            "watch_memory": self.watch_memory or [],
            "watch": self.watch or [],
            "watch_instructions": self.watch_instructions,
            "on_trace": _show_trace,
        }


def _show_trace(line: "Print") -> None:
    print(f"{line.cycle} {line.lane} [thread {line.thread}] {line.text}", file=sys.stderr)


def fail_on_races(run: "Run") -> None:
    from updown.observe.races import describe_races

    if run.races:
        sys.stdout.flush()
        print(f"\n{describe_races(run.races)}", file=sys.stderr)
        raise typer.Exit(1)
