"""The options that describe a machine, for every command that simulates one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

import typer

from updown.cli.groups import panel
from updown.cli.outputs import as_usage_error

if TYPE_CHECKING:
    from updown.machine.config import MachineConfig


_option = panel("The machine")
PRESET_HELP = "updown, detailed, fastsim, hbm2e, or a TOML file."


def _one_size(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        several = "; 'updown sweep' runs an application at several sizes" * ("," in text)
        raise typer.BadParameter(f"give one whole number, not {text!r}{several}") from None


Nodes = Annotated[
    int | None, _option("--nodes", "N", "Nodes of 2,048 lanes; one by default.", parser=_one_size)
]
Lanes = Annotated[
    int | None, _option("--lanes", "N", "Lanes, for part of a node.", parser=_one_size)
]
Preset = Annotated[str, _option("--machine", "PRESET|FILE", PRESET_HELP)]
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

# Each group is checked at once, before any large input is read.


@dataclass(frozen=True)
class Shape:
    nodes: Nodes = None
    lanes: Lanes = None
    preset: Preset = "updown"
    settings: Settings = None

    def resolve(self) -> tuple[int, "MachineConfig"]:
        """The lanes, and the settings."""
        from updown.machine import config

        loaded = config.MachineConfig.load(self.preset)
        with as_usage_error(None):
            chosen = config.apply_assignments(loaded, self.settings or [])
            return config.count_lanes(self.nodes, self.lanes, chosen), chosen


@dataclass(frozen=True)
class Host:
    threads: Threads = None
    max_cycles: MaxCycles = None
    max_memory: MaxMemory = None

    def resolve(self) -> dict[str, Any]:
        from updown.machine import config, host

        for name, value, most in [
            ("--threads", self.threads, host.MAX_THREADS),
            ("--max-cycles", self.max_cycles, 2**62),
            ("--max-memory", self.max_memory, 2**40),
        ]:
            if value is not None:
                with as_usage_error(None):
                    config.whole_number(name, value, 1, most)
        return {
            "threads": self.threads,
            "max_cycles": self.max_cycles,
            "max_host_bytes": self.max_memory and self.max_memory << 20,
        }
