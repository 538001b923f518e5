"""Machine settings, presets and machine files."""

import difflib
import json
import os
import tomllib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path
from typing import Any

from updown._core import NODE_LANES, WINDOW_CYCLES
from updown.errors import InputError
from updown.files import read_source

CLOCK_HZ = 2_000_000_000
MAX_NODES = 16_384
FILE_FORMAT = 1

_LATENCIES = range(WINDOW_CYCLES, 250 * WINDOW_CYCLES + 1, WINDOW_CYCLES)
_ALLOWED = {
    "threads_per_lane": range(1, 256),
    "stack_gb_per_second": range(3, 100_001),  # At least one write a window.
    "injection_gb_per_second": range(2, 10**9 + 1),  # At least the longest message a window.
    "dram_latency_cycles": _LATENCIES,
    "network_latency_cycles": _LATENCIES,
    "jitter": range(2**63 - 1),
    "context_switch_cycles": range(100_001),
    "scheduling_cycles": range(100_001),
    "router_radix": range(3, 41),
    "link_gb_per_second": range(2, 10**9 + 1),
    "link_latency_cycles": _LATENCIES[: len(_LATENCIES) // 2],
    "placement_seed": range(2**63 - 1),
}
MECHANISMS = ("split_transactions", "multithreading", "operand_registers", "hardware_scheduling")
_SWITCHES = ("send_policies", *MECHANISMS)
_TOPOLOGIES = ("flat", "polarstar")
STUDY_SETTINGS = (
    *MECHANISMS,
    "context_switch_cycles",
    "scheduling_cycles",
    "topology",
    "router_radix",
    "link_gb_per_second",
    "link_latency_cycles",
    "placement_seed",
)
# The settings that can be None, and how a file or the command line says so.
NONE_WORDS = {"injection_gb_per_second": "unlimited", "jitter": "off"}
TRUTH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}


@dataclass(frozen=True, kw_only=True)
class MachineConfig:
    """What a node is like. The defaults are the `updown` preset; docs/machine.md explains each."""

    threads_per_lane: int = 128
    stack_gb_per_second: int = 1200
    injection_gb_per_second: int | None = 4400  # None is unlimited.
    dram_latency_cycles: int = 200
    network_latency_cycles: int = 1100
    send_policies: bool = False
    jitter: int | None = None  # A seed.
    split_transactions: bool = True
    multithreading: bool = True
    operand_registers: bool = True
    hardware_scheduling: bool = True
    context_switch_cycles: int = 48
    scheduling_cycles: int = 100
    topology: str = "flat"
    router_radix: int = 22
    link_gb_per_second: int = 2200
    link_latency_cycles: int = 200
    placement_seed: int = 1

    def __post_init__(self) -> None:
        for key in _SWITCHES:
            if not isinstance(value := getattr(self, key), bool):
                raise InputError(f"{key} must be true or false, not {value!r}")
        if self.topology not in _TOPOLOGIES:
            raise InputError(f"topology must be {' or '.join(_TOPOLOGIES)}, not {self.topology!r}")
        if self.send_policies and (lacking := _lacking(self)):
            raise InputError(f"send_policies cannot be on while {lacking[0]} is off")
        for key, allowed in _ALLOWED.items():
            value, optional = getattr(self, key), key in NONE_WORDS
            if optional and (value is None or value == NONE_WORDS[key]):
                object.__setattr__(self, key, None)
            elif (
                hasattr(value, "__index__")
                and not isinstance(value, bool)
                and int(value) in allowed
            ):
                object.__setattr__(self, key, int(value))
            else:
                kind = f"a multiple of {allowed.step}" if allowed.step > 1 else "a whole number"
                other = f", or '{NONE_WORDS[key]}'" if optional else ""
                raise InputError(
                    f"{key} must be {kind} from {allowed[0]:,} to {allowed[-1]:,}{other},"
                    f" not {value!r}"
                )

    @staticmethod
    def load(source: "str | os.PathLike[str] | MachineConfig", /) -> "MachineConfig":
        """A preset by name, or the machine that a TOML file describes."""
        if isinstance(source, MachineConfig):
            return source
        if isinstance(source, str) and source in PRESETS:
            return PRESETS[source]
        if not isinstance(source, str | os.PathLike):
            raise InputError(
                "config is a preset's name, a TOML file or a MachineConfig,"
                f" not a {type(source).__name__}"
            )
        path = Path(source)
        if path.suffix != ".toml" and not os.path.exists(path):  # noqa: PTH110 (never raises)
            raise InputError(f"'{source}' is neither a file nor a preset ({', '.join(PRESETS)})")
        text = read_source(path)
        try:
            return _from_table(tomllib.loads(text))
        except (ValueError, RecursionError, InputError) as problem:
            raise InputError(f"{path}: {problem}") from None

    def replace(self, /, **settings: int | str | None) -> "MachineConfig":
        """A copy with some settings changed."""
        known = [field.name for field in fields(self)]
        for key in settings:
            if key not in known:
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(known)}"
                raise InputError(f"unknown machine setting '{key}'; {hint}")
        values: dict[str, Any] = settings
        return replace(self, **values)


def is_study(config: MachineConfig) -> bool:
    """Whether it has routers, or lanes that lack a mechanism."""
    return config.topology != "flat" or bool(_lacking(config))


def _lacking(config: MachineConfig) -> list[str]:
    return [key for key in MECHANISMS if not getattr(config, key)]


PRESETS = {
    "updown": MachineConfig(),
    "fastsim": MachineConfig(threads_per_lane=255, injection_gb_per_second=None),
    "hbm2e": MachineConfig(stack_gb_per_second=460),
}

ConfigSource = str | os.PathLike[str] | MachineConfig


def _from_table(table: dict[str, Any]) -> MachineConfig:
    version, preset = table.pop("format", FILE_FORMAT), table.pop("preset", "updown")
    if version != FILE_FORMAT:
        raise InputError(f"the file has format {version!r}, and this release reads {FILE_FORMAT}")
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; there are {', '.join(PRESETS)}")
    switches = {
        key: TRUTH_WORDS.get(str(table[key]).lower(), table[key])
        for key in table.keys() & _SWITCHES
    }
    return PRESETS[preset].replace(**table | switches)


def as_toml(config: MachineConfig) -> str:
    """A machine file that has every setting."""
    table = {"format": FILE_FORMAT, **asdict(config)}
    # TOML spells integers, truth values and plain words as JSON does.
    return "".join(
        f"{key} = {json.dumps(NONE_WORDS[key] if value is None else value)}\n"
        for key, value in table.items()
    )


def apply_assignments(config: MachineConfig, assignments: Iterable[str]) -> MachineConfig:
    """Apply `KEY=VALUE` texts."""
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not equals:
            raise InputError(f"a setting is written KEY=VALUE, not '{assignment}'")
        config = config.replace(**{key: _read_value(key, text)})
    return config


def _read_value(key: str, text: str) -> int | str:
    if key in _SWITCHES:
        return TRUTH_WORDS.get(text.lower(), text)
    try:
        return int(text)
    except ValueError:
        return text


def count_lanes(nodes: int | None, lanes: int | None) -> int:
    """The machine's size, given either way; one node by default."""
    if lanes is None:
        return NODE_LANES * whole_number("nodes", 1 if nodes is None else nodes, 1, MAX_NODES)
    if nodes is not None:
        raise InputError("give the machine's size in nodes or in lanes, not both")
    return whole_number("lanes", lanes, 1, MAX_NODES * NODE_LANES)


def count_nodes(lanes: int) -> int:
    return -(-lanes // NODE_LANES)


def whole_number(name: str, value: Any, least: int, most: int) -> int:
    if not hasattr(value, "__index__") or not least <= value <= most:
        raise InputError(f"{name} must be a whole number from {least:,} to {most:,}, not {value!r}")
    return int(value)


def describe(config: MachineConfig, lanes: int) -> dict[str, Any]:
    return {"nodes": count_nodes(lanes), "lanes": lanes, "clock_hz": CLOCK_HZ, **asdict(config)}


def bytes_per_window(gb_per_second: int | None) -> int:
    return 2**62 if gb_per_second is None else gb_per_second * 10**9 * WINDOW_CYCLES // CLOCK_HZ
