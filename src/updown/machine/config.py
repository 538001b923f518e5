"""Machine settings, presets and machine files."""

import difflib
import json
import os
import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from updown._core import CLOCK_HZ, NODE_LANES, WINDOW_CYCLES
from updown.errors import InputError
from updown.files import read_source

MAX_NODES = 16_384
FILE_FORMAT = 1

_LATENCIES = range(WINDOW_CYCLES, 250 * WINDOW_CYCLES + 1, WINDOW_CYCLES)
_SEEDS = range(2**63 - 1)
_LINK_RATES = range(2, 10**9 + 1)  # At least the longest message a window.
_SWITCH = (False, True)
TRUTH_WORDS = {"true": True, "on": True, "1": True, "false": False, "off": False, "0": False}
MECHANISMS = ("split_transactions", "multithreading", "operand_registers", "hardware_scheduling")


class Setting(NamedTuple):
    allowed: range | tuple[Any, ...]
    none_word: str | None  # If it can be None, how a file or the command line says so.
    needs: Mapping[str, Any]  # It has an effect only if other settings have these values.
    between_nodes: bool

    def accept(self, key: str, value: Any) -> Any:
        allowed = self.allowed
        if self.none_word and (value is None or value == self.none_word):
            return None
        if isinstance(allowed, range):
            if (
                hasattr(value, "__index__")
                and not isinstance(value, bool)
                and int(value) in allowed
            ):
                return int(value)
            kind = f"a multiple of {allowed.step}" if allowed.step > 1 else "a whole number"
            expected = f"{kind} from {allowed[0]:,} to {allowed[-1]:,}"
            expected += f", or '{self.none_word}'" * bool(self.none_word)
        elif isinstance(value, type(allowed[0])) and value in allowed:
            return value
        else:
            expected = "true or false" if allowed is _SWITCH else " or ".join(allowed)
        raise InputError(f"{key} must be {expected}, not {value!r}")


def _setting(
    default: Any,
    allowed: range | tuple[Any, ...] = _SWITCH,
    none_word: str | None = None,
    between_nodes: bool = False,
    **needs: Any,
) -> Any:
    declared = Setting(allowed, none_word, needs, between_nodes)
    return field(default=default, metadata={"setting": declared})


_of_network = partial(_setting, between_nodes=True)


@dataclass(frozen=True, kw_only=True)
class MachineConfig:
    """What a node is like. The defaults are the `updown` preset; docs/machine.md explains each."""

    threads_per_lane: int = _setting(128, range(1, 256))
    stack_gb_per_second: int = _setting(1200, range(3, 100_001))  # At least one write a window.
    injection_gb_per_second: int | None = _of_network(4400, _LINK_RATES, "unlimited")
    dram_latency_cycles: int = _setting(200, _LATENCIES)
    network_latency_cycles: int = _of_network(1100, _LATENCIES, topology="flat")
    send_policies: bool = _setting(False)
    jitter: int | None = _setting(None, _SEEDS, "off")
    split_transactions: bool = _setting(True)
    multithreading: bool = _setting(True)
    operand_registers: bool = _setting(True)
    hardware_scheduling: bool = _setting(True)
    context_switch_cycles: int = _setting(48, range(100_001), multithreading=False)
    scheduling_cycles: int = _setting(100, range(100_001), hardware_scheduling=False)
    topology: str = _of_network("flat", ("flat", "polarstar"))
    router_radix: int = _of_network(22, range(3, 41), topology="polarstar")
    link_gb_per_second: int = _of_network(2200, _LINK_RATES, topology="polarstar")
    link_latency_cycles: int = _of_network(200, _LATENCIES[:125], topology="polarstar")
    placement_seed: int = _of_network(1, _SEEDS, topology="polarstar")

    def __post_init__(self) -> None:
        for key, setting in SETTINGS.items():
            object.__setattr__(self, key, setting.accept(key, getattr(self, key)))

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
        except tomllib.TOMLDecodeError as problem:
            raise InputError(f"{path}: {_lookalike(text, str(problem)) or problem}") from None
        except (ValueError, RecursionError, InputError) as problem:
            raise InputError(f"{path}: {problem}") from None

    def replace(self, /, **settings: int | str | None) -> "MachineConfig":
        """A copy with some settings changed."""
        known = list(SETTINGS)
        for key in settings:
            if key not in known:
                close = difflib.get_close_matches(key, known, n=1)
                hint = f"did you mean '{close[0]}'?" if close else f"there are {', '.join(known)}"
                raise InputError(f"unknown machine setting '{key}'; {hint}")
        values: dict[str, Any] = settings
        return replace(self, **values)


SETTINGS: dict[str, Setting] = {
    each.name: each.metadata["setting"] for each in fields(MachineConfig)
}


def why_unused(key: str, config: MachineConfig, lanes: int = 2 * NODE_LANES) -> str | None:
    """What the setting lacks to have any effect on this machine."""
    for other, value in SETTINGS[key].needs.items():
        if getattr(config, other) != value:
            return f"{other}={'off' if value is False else value}"
    return "more than one node" if SETTINGS[key].between_nodes and lanes <= NODE_LANES else None


PRESETS = {
    "updown": MachineConfig(),
    "fastsim": MachineConfig(threads_per_lane=255, injection_gb_per_second=None),
    "hbm2e": MachineConfig(stack_gb_per_second=460),
}

ConfigSource = str | os.PathLike[str] | MachineConfig


def _lookalike(text: str, complaint: str) -> str | None:
    """A character from a web page or word processor, on the line that TOML's parser stopped at."""
    lines = text.split("\n")
    number = int(place[1]) if (place := re.search(r"at line ([0-9]+)", complaint)) else len(lines)
    for character in "".join(lines[number - 1 : number]).partition("#")[0]:
        if not character.isascii():
            name = unicodedata.name(character, "character").lower()
            return (
                f"line {number} has a {name} (U+{ord(character):04X}); type it again as plain text"
            )
    return None


def _from_table(table: dict[str, Any]) -> MachineConfig:
    version, preset = table.pop("format", FILE_FORMAT), table.pop("preset", "updown")
    for key, value in {"format": version, **table}.items():
        is_number = key == "format" or (
            key in SETTINGS and isinstance(SETTINGS[key].allowed, range)
        )
        if is_number and isinstance(value, str) and re.fullmatch(r" *[0-9_]{1,30} *", value):
            raise InputError(
                f"{key} is a number, so write it without quotes: {key} = {value.strip()}"
            )
    if version != FILE_FORMAT:
        raise InputError(f"the file has format {version!r}, and this release reads {FILE_FORMAT}")
    if not isinstance(preset, str) or preset not in PRESETS:
        raise InputError(f"unknown preset {preset!r}; there are {', '.join(PRESETS)}")
    switches = {
        key: TRUTH_WORDS.get(str(table[key]).lower(), table[key])
        for key in table
        if _is_switch(key)
    }
    return PRESETS[preset].replace(**table | switches)


def as_toml(config: MachineConfig) -> str:
    """A machine file that has every setting."""
    table = {"format": FILE_FORMAT, **asdict(config)}
    # TOML spells integers, truth values and plain words as JSON does.
    return "".join(
        f"{key} = {json.dumps(SETTINGS[key].none_word if value is None else value)}\n"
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


def _is_switch(key: str) -> bool:
    return key in SETTINGS and SETTINGS[key].allowed is _SWITCH


def _read_value(key: str, text: str) -> int | str:
    if _is_switch(key):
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
