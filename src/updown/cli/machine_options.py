"""The options that describe a machine, for every command that simulates one."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.errors import InputError

if TYPE_CHECKING:
    from updown.apps.runner import MachineKeywords
    from updown.machine.output import Print


def _option(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, rich_help_panel="The machine")


Nodes = Annotated[int | None, _option("--nodes", "N", "Nodes of 2,048 lanes; one by default.")]
Lanes = Annotated[int | None, _option("--lanes", "N", "Lanes, for part of a node.")]
Preset = Annotated[
    str, _option("--machine", "PRESET|FILE", "updown, fastsim, hbm2e, or a TOML file.")
]
Settings = Annotated[
    list[str] | None, _option("--set", "KEY=VALUE", "Change a setting of the machine.")
]
Threads = Annotated[int | None, _option("--threads", "N", "Host threads; all cores by default.")]
MaxCycles = Annotated[
    int | None, _option("--max-cycles", "N", "Fail if the program still runs after N cycles.")
]
MaxMemory = Annotated[
    int | None,
    _option("--max-memory", "MIB", "Host memory for simulated state; 85% of all by default."),
]
Watch = Annotated[
    list[int] | None, _option("--watch", "LANE", "Show this lane's events on standard error.")
]
WatchInstructions = Annotated[
    bool, _option("--watch-instructions", "", "Show the watched lanes' instructions too.")
]
Json = Annotated[bool, typer.Option("--json", help="Print the results as JSON.")]


def resolve(
    nodes: int | None,
    lanes: int | None,
    preset: str,
    settings: list[str] | None,
    threads: int | None,
    max_cycles: int | None,
    max_memory: int | None,
) -> "MachineKeywords":
    """Check the options at once, before any large input is read."""
    from updown.machine import config, host

    loaded = config.MachineConfig.load(preset)
    try:
        for name, value, most in [
            ("--threads", threads, host.MAX_THREADS),
            ("--max-cycles", max_cycles, 2**62),
            ("--max-memory", max_memory, 2**40),
        ]:
            if value is not None:
                config.whole_number(name, value, 1, most)
        return {
            "lanes": config.count_lanes(nodes, lanes),
            "config": config.apply_assignments(loaded, settings or []),
            "threads": threads,
            "max_cycles": max_cycles,
            "max_host_bytes": max_memory and max_memory << 20,
        }
    except InputError as problem:
        raise typer.BadParameter(str(problem)) from None


def watching(lanes: list[int] | None, instructions: bool) -> "MachineKeywords":
    if instructions and not lanes:
        raise typer.BadParameter("add --watch LANE", param_hint="--watch-instructions")
    return {"watch": lanes or [], "watch_instructions": instructions, "on_trace": _show_trace}


def _show_trace(line: "Print") -> None:
    print(f"{line.cycle} {line.lane} [thread {line.thread}] {line.text}", file=sys.stderr)
